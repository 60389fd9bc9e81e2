"""The SymPy functions of which `symbolic` builds its expressions."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import sympy

from pe_density_ros.game.geometry import Array


class _Unsimplified:
    """Compares only those arguments that are numbers.

    SymPy's own Min and Max try to order every pair of arguments after each substitution, which
    takes minutes for a route of many legs.
    """

    _pick: Callable[..., Any]
    _ufunc: str
    args: tuple[sympy.Expr, ...]

    def __new__(cls, *args: Any, **_: Any) -> Any:
        parts = [sympy.sympify(arg, strict=True) for arg in args]
        numbers = [part for part in parts if part.is_number and part.is_comparable]
        kept = [cls._pick(numbers)] if numbers else []
        kept += dict.fromkeys(part for part in parts if part not in numbers)
        if len(kept) == 1:
            return kept[0]
        made = sympy.Expr.__new__(cls, *kept)
        made._argset = frozenset(kept)
        return made

    def _numpycode(self, printer: Any) -> str:
        """Older releases of SymPy print a form that cannot mix numbers with arrays."""
        name = printer._module_format(f"numpy.{self._ufunc}")
        return _paired(name, [printer._print(arg) for arg in self.args])


class Min(_Unsimplified, sympy.Min):
    _pick, _ufunc = min, "minimum"


class Max(_Unsimplified, sympy.Max):
    _pick, _ufunc = max, "maximum"


def _paired(name: str, codes: list[str]) -> str:
    """Nested calls of a function of two arguments, as shallow as they can be."""
    if len(codes) == 1:
        return codes[0]
    half = len(codes) // 2
    return f"{name}({_paired(name, codes[:half])}, {_paired(name, codes[half:])})"


def implemented(name: str, values: Callable[[Array], Array]) -> Any:
    """A function of x and y with no formula, which both `subs` and `lambdify` evaluate.

    `values` takes points (..., 2) to (...).
    """

    def on_arrays(x: Any, y: Any) -> Any:
        return values(np.stack(np.broadcast_arrays(x, y), -1).astype(float))

    def on_numbers(_: type, x: sympy.Expr, y: sympy.Expr) -> sympy.Expr | None:
        if x.is_number and y.is_number:
            return sympy.Float(float(on_arrays(float(x), float(y))))
        return None

    members = {"_imp_": staticmethod(on_arrays), "eval": classmethod(on_numbers)}
    return type(sympy.Function)(name, (sympy.Function,), members)
