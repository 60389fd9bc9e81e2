"""The files that commands are given."""

from __future__ import annotations

import os
from pathlib import Path

from pe_density_ros.errors import InputError
from pe_density_ros.files import PathLike, check_writable, packaged_scenarios, scenario_path

__all__ = ["check_output", "packaged_scenarios", "scenario_path"]


def check_output(output: PathLike, *sources: PathLike) -> None:
    """Refuse, before any work is done, an output that cannot be written or is an input."""
    check_writable(output)
    written, read = Path(output).expanduser(), [Path(source).expanduser() for source in sources]
    if written.exists() and any(os.path.exists(file) and written.samefile(file) for file in read):
        raise InputError(f"{output} is the input file; choose another output")
    if written.exists() and written.suffix.lower() in (".yaml", ".yml"):
        raise InputError(f"{output} looks like a scenario, and is kept; choose another output")


def make_folder(path: Path) -> Path:
    try:
        path.expanduser().mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot use {path} as a folder: {error.strerror}") from None
    return path.expanduser()
