"""The oldest version of each library that works, and the check that a program makes at its start.

The check reads the installed versions and imports nothing, as an outdated library may fail to load.
"""

from __future__ import annotations

import re
import shlex
import sys
from functools import cache
from importlib.util import find_spec
from typing import NamedTuple

from pe_density_ros.errors import LibraryError


class Library(NamedTuple):
    """`with_numpy` pairs a NumPy version with the library's oldest that loads from there on.

    One that is not `essential` may be absent, as only some uses import it.
    """

    module: str
    oldest: str
    with_numpy: tuple[tuple[str, str], ...] = ()
    essential: bool = False


# The keys are pip's names. A test holds setup.py to the same versions.
LIBRARIES = {
    "numpy": Library("numpy", "1.21", essential=True),
    "scipy": Library("scipy", "1.8", (("2.0", "1.13"),)),
    "shapely": Library("shapely", "2.0", (("2.0", "2.0.4"),), essential=True),
    "sympy": Library("sympy", "1.9"),
    "PyYAML": Library("yaml", "5.4"),
    "pillow": Library("PIL", "9.2"),
    "matplotlib": Library("matplotlib", "3.5", (("2.0", "3.8.4"),)),
    "mujoco": Library("mujoco", "3.1"),
    "transforms3d": Library(
        "transforms3d", "0.3.1", (("1.24", "0.4.1"), ("2.0", "0.4.2")), essential=True
    ),
    "cvxpy": Library("cvxpy", "1.4"),
}
CORE = ("numpy", "scipy", "shapely", "sympy", "PyYAML", "pillow")
"""What reading and proving a game may use."""
SIMULATION = (*CORE, "matplotlib", "mujoco", "transforms3d")
"""What playing and drawing one may use."""


@cache
def check_libraries(*names: str) -> None:
    """Raise a LibraryError that names each of these that is too old, or essential and absent."""
    numpy = _version("numpy")
    faults, wanted = [], {}
    for name in names:
        library, found = LIBRARIES[name], _version(name)
        needed, cause = library.oldest, ""
        for since, oldest in library.with_numpy:
            if _numbers(numpy) >= _numbers(since):
                needed, cause = oldest, f" for NumPy {numpy}"
        if found and _numbers(found) < _numbers(needed):
            faults.append(f"{name} {found} is too old{cause}")
        elif not found and library.essential and find_spec(library.module) is None:
            faults.append(f"{name} is not installed")
        else:
            continue
        wanted[name] = f"{name}>={needed}"
    if faults:
        if numpy:  # pip must not replace it, since ROS's messages were compiled against it
            wanted.setdefault("numpy", f"numpy=={numpy}")
        command = shlex.join([sys.executable, "-m", "pip", "install", *wanted.values()])
        raise LibraryError(f"{', and '.join(faults)}. Run: {command}")


@cache
def _version(name: str) -> str:
    """The installed version, or "" if none is recorded."""
    from importlib import metadata  # it is slow to load, and the watchdog checks nothing

    try:
        found = metadata.version(name) or ""
    except metadata.PackageNotFoundError:
        return ""
    return found if _numbers(found) else ""


def _numbers(version: str) -> tuple[int, ...]:
    """The leading numbers of a version: "2.0rc1" gives (2, 0)."""
    match = re.match(r"\d+(\.\d+)+", version)
    return tuple(map(int, match[0].split("."))) if match else ()
