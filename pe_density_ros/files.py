"""Reading and writing users' files, and finding the package's own."""

from __future__ import annotations

import contextlib
import json
import os
import stat
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

from pe_density_ros.errors import InputError

PathLike = str | os.PathLike[str]


@contextlib.contextmanager
def opened(path: PathLike) -> Iterator[BinaryIO]:
    """A regular file to read. Any failure is an InputError."""
    try:
        # Opening a FIFO would block, and opening a device can have effects.
        _require_regular(path, os.stat(os.path.expanduser(path)).st_mode, "read")
        with open(os.path.expanduser(path), "rb") as file:
            yield file
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise _failure("read", path, error) from None


def beside(file: PathLike, name: str) -> Path:
    """The absolute path that `name` stands for when it is written in `file`."""
    home = name.startswith("~/")
    folder = Path(os.path.expanduser(file)).absolute().parent
    return folder / (os.path.expanduser(name) if home else name)


def read_text(path: PathLike, limit: int) -> str:
    """The text of a regular file of at most `limit` bytes, in UTF-8, UTF-16 or UTF-32.

    Anything else is read as Windows-1252. Our formats have only ASCII outside comments and file
    names, so mistaking one legacy code page for another changes no number.
    """
    with opened(path) as file:
        data = file.read(limit + 1)
    if len(data) > limit:
        raise InputError(f"{path} is too large: the limit is {limit:,} bytes")
    encoding = json.detect_encoding(data)
    try:
        return data.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError:
        if encoding.startswith("utf-8"):
            return data.removeprefix(b"\xef\xbb\xbf").decode("cp1252", errors="replace")
        raise InputError(f"{path} is not a text file, or is cut short") from None


def check_writable(path: PathLike) -> None:
    """Raise InputError now if `write_atomic` could not write there. Leaves nothing behind."""
    descriptor, temporary, _ = _open_beside(path)
    os.close(descriptor)
    temporary.unlink()


def write_atomic(path: PathLike, data: str | bytes) -> None:
    """Write all of `data` or leave the file as it was. Follows links and keeps permissions."""
    payload = data.encode() if isinstance(data, str) else data
    descriptor, temporary, final = _open_beside(path)
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(payload)
            file.flush()
            os.fsync(descriptor)
        with contextlib.suppress(OSError):
            temporary.chmod(stat.S_IMODE(final.stat().st_mode))
        temporary.replace(final)
    except OSError as error:
        raise _failure("write", path, error) from None
    finally:
        temporary.unlink(missing_ok=True)


def data_path(*parts: str) -> Path:
    """A file or folder that ships with the package: `data_path("config", "burger.yaml")`.

    Found in a checkout, or in `share/` of the prefix that pip or colcon installed into.
    """
    package = Path(__file__).absolute().parent
    roots = [package.resolve().parent]
    roots += [prefix / "share" / package.name for prefix in package.parents]
    for root in roots:
        if (root / "package.xml").is_file() and root.joinpath(*parts).exists():
            return root.joinpath(*parts)
    raise InputError(f"{'/'.join(parts)} is not among the files installed with {package.name}")


def _open_beside(path: PathLike) -> tuple[int, Path, Path]:
    """A new file in the destination's folder: its descriptor, its path and the destination."""
    try:
        typed = os.path.expanduser(path)
        if not typed or typed.endswith(os.sep):
            raise InputError(f"cannot write {typed!r}: give the name of a file")
        with contextlib.suppress(FileNotFoundError):
            _require_regular(path, os.stat(typed).st_mode, "write")
            if not os.access(typed, os.W_OK):
                raise InputError(f"cannot write {path}: it is read-only")
        final = Path(os.path.realpath(typed))
        if not final.parent.is_dir():
            raise InputError(f"cannot write {path}: the folder {final.parent} does not exist")
        temporary = final.with_name(f".{os.urandom(8).hex()}.tmp")
        return os.open(temporary, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666), temporary, final
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise _failure("write", path, error) from None


def _require_regular(path: PathLike, mode: int, verb: str) -> None:
    if not stat.S_ISREG(mode):
        what = "a directory" if stat.S_ISDIR(mode) else "not a regular file"
        raise InputError(f"cannot {verb} {path}: it is {what}")


def _failure(verb: str, path: PathLike, error: Exception) -> InputError:
    return InputError(f"cannot {verb} {path}: {getattr(error, 'strerror', None) or error}")


def packaged_scenarios() -> dict[str, Path]:
    """The scenarios among the packaged configuration files, by name."""
    return {
        file.stem: file
        for file in sorted(data_path("config").glob("*.yaml"))
        if "capture_radius" in file.read_text(encoding="utf-8")
    }


def scenario_path(name: str) -> Path:
    """The file of that name, or else, for a bare word, the packaged scenario."""
    if os.path.lexists(name) or not name.isidentifier():
        return Path(name)
    packaged = packaged_scenarios()
    if name not in packaged:
        raise InputError(f"{name} is neither a file nor one of {', '.join(packaged)}")
    return packaged[name]
