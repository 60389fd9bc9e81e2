"""Polynomials in x and y as text. The text is parsed, never evaluated.

A plain sum of monomials, which is what `format_polynomial` writes, is read with the standard
library alone. SymPy is imported only to expand anything else. Both ways are exact: 0.1 is 1/10.
"""

from __future__ import annotations

import ast
import re
from fractions import Fraction
from typing import Any

from pe_density_ros.errors import InputError
from pe_density_ros.game.dynamics import Terms
from pe_density_ros.scenarios.values import shown

MAX_DEGREE = 5
MAX_DIGITS = 120  # of a coefficient's numerator, and of its denominator
MAX_LENGTH = 400  # of an expression that needs expanding
MAX_EXPANDED_LENGTH = 6000  # room for every monomial with the longest coefficient
_MAX_EXPONENT = 30

_DECIMAL = r"(?:\d{1,130}(?:\.\d{0,130})?|\.\d{1,130})(?:[eE][-+]?\d{1,2})?"
_TERM = re.compile(
    rf"\s*([-+]?)\s*({_DECIMAL})(?:/([1-9]\d{{0,130}}))?(\*x(?:\^\d)?)?(\*y(?:\^\d)?)?(?=\s*[-+]|$)",
    re.ASCII,
)
_SPELLINGS = str.maketrans({"\u2212": "-", "·": "*", "×": "*", "²": "^2", "³": "^3"})
_TOO_HIGH = f"its degree is above the limit of {MAX_DEGREE}"


def format_polynomial(terms: Terms) -> str:
    """The canonical text, such as `1/10 - 3*x^2*y`."""
    text = ""
    for i, j, coefficient in terms:
        text += f" {'-' if coefficient < 0 else '+'} {abs(coefficient)}"
        text += "".join(f"*{v}^{n}" if n > 1 else f"*{v}" for v, n in (("x", i), ("y", j)) if n)
    return ("-" if text.startswith(" -") else "") + (text[3:] or "0")


def parse_polynomial(name: str, text: str) -> Terms:
    """The terms of `text`. Raises InputError, naming the key `name`."""
    try:
        if len(text) > MAX_EXPANDED_LENGTH:
            raise InputError(f"it is longer than the limit of {MAX_LENGTH} characters")
        plain = " ".join(text.translate(_SPELLINGS).split())
        terms = _read_sum(plain) or _expand(plain)
        _check_size(terms)
    except InputError as error:
        raise InputError(f"{name}: cannot use {shown(text)}: {error}") from None
    return tuple(sorted((i, j, c) for (i, j), c in terms.items() if c))


def _read_sum(text: str) -> dict[tuple[int, int], Fraction]:
    """The terms of a plain sum of monomials; empty for any other text."""
    terms: dict[tuple[int, int], Fraction] = {}
    position = 0
    while position < len(text):
        match = _TERM.match(text, position)
        if not match:
            return {}
        sign, number, divisor, *factors = match.groups()
        i, j = (int(factor[3:] or 1) if factor else 0 for factor in factors)
        terms[i, j] = terms.get((i, j), 0) + Fraction(sign + number) / int(divisor or 1)
        position = match.end()
    return terms


def _check_size(terms: Any) -> None:
    if _degree(terms) > MAX_DEGREE:
        raise InputError(_TOO_HIGH)
    if any(max(abs(c.numerator), c.denominator) >= 10**MAX_DIGITS for c in terms.values()):
        raise InputError(f"a coefficient has more digits than the limit of {MAX_DIGITS}")


def _degree(terms: Any) -> int:
    return max(map(sum, terms.keys()), default=0)


def _expand(text: str) -> dict[tuple[int, int], Fraction]:
    if len(text) > MAX_LENGTH:
        raise InputError(f"it is longer than the limit of {MAX_LENGTH} characters")
    for word in re.findall(r"[^\W\d]\w*", re.sub(_DECIMAL, " ", text)):
        if word not in ("x", "y"):
            raise InputError(f"{shown(word)} is unknown; write a polynomial in x and y")
    if stray := re.search(r"[^-+*/^(). 0-9eExy]", text):
        raise InputError(f"{shown(stray[0])} is not allowed; use numbers, x, y, + - * / ^ and ( )")
    source = text.replace("^", "**")
    try:
        tree = ast.parse(source, mode="eval").body
    except (SyntaxError, MemoryError, RecursionError):
        raise InputError("it is not a formula; check the brackets, and write 2*x for 2x") from None
    try:
        from sympy import QQ, ring
    except ImportError:
        raise InputError("expanding it needs SymPy, which is not installed") from None
    expanded = _build(tree, source, ring("x,y", QQ)[0])
    return {power: Fraction(int(c.numerator), int(c.denominator)) for power, c in expanded.items()}


def _build(node: ast.expr, source: str, ring: Any) -> Any:
    """The SymPy polynomial of a syntax tree. Each step is size-checked, which bounds the next."""
    if isinstance(node, ast.Name) and node.id in ("x", "y"):
        return ring.gens["xy".index(node.id)]
    literal = source[node.col_offset : node.end_col_offset]
    if isinstance(node, ast.Constant) and re.fullmatch(_DECIMAL, literal):
        number = Fraction(literal)
        result = ring(ring.domain(number.numerator, number.denominator))
    elif isinstance(node, ast.UnaryOp):
        result = _build(node.operand, source, ring) * (-1 if isinstance(node.op, ast.USub) else 1)
    elif isinstance(node, ast.BinOp) and not isinstance(node.op, ast.FloorDiv):
        result = _apply(node.op, _build(node.left, source, ring), _build(node.right, source, ring))
    else:
        raise InputError(f"{shown(literal)} is not a polynomial, or is too large a number")
    _check_size(result)
    return result


def _apply(operator: ast.operator, left: Any, right: Any) -> Any:
    if isinstance(operator, ast.Add):
        return left + right
    if isinstance(operator, ast.Sub):
        return left - right
    if isinstance(operator, ast.Mult):
        return left * right
    if isinstance(operator, ast.Div):
        return left * _inverse(right)
    if not right.is_ground or right.LC.denominator != 1:
        raise InputError("an exponent must be a whole number")
    exponent = int(right.LC.numerator)
    if _degree(left) * exponent > MAX_DEGREE:
        raise InputError(_TOO_HIGH)
    if abs(exponent) > _MAX_EXPONENT:
        raise InputError(f"an exponent is above the limit of {_MAX_EXPONENT}")
    if exponent == 0:
        return left.ring.one
    return (left if exponent > 0 else _inverse(left)) ** abs(exponent)


def _inverse(polynomial: Any) -> Any:
    if not polynomial.is_ground or not polynomial:
        raise InputError("a polynomial may be divided only by a number other than zero")
    return polynomial.ring(1 / polynomial.LC)
