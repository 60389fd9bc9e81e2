"""Runs one subcommand, and turns every way that it can end into an exit status."""

from __future__ import annotations

import contextlib
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from pe_density_ros.cli import output
from pe_density_ros.cli.arguments import build_parser
from pe_density_ros.cli.output import Result, printable
from pe_density_ros.errors import InputError, PeDensityError, ProofError
from pe_density_ros.libraries import CORE, SIMULATION, check_libraries

_THREAD_VARIABLES = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS")
_LIBRARIES = {  # for the commands that use less than a simulation does
    "synthesize": CORE,
    "verify": CORE,
    "plot": (*CORE, "matplotlib"),
    "figures": (*CORE, "matplotlib"),
}


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    result = _run(words or ["--help"])
    text = result.to_json() if "--json" in words else printable(result.text)
    if text:
        encoding = sys.stdout.encoding or "ascii"
        try:
            print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
        except BrokenPipeError:  # the reader, such as head, has all that it wants
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return result.status


def _run(words: list[str]) -> Result:
    try:
        args = build_parser().parse_args(words)
        if "numpy" not in sys.modules:  # BLAS sizes its pool as it loads
            threads = min(max(getattr(args, "threads", None) or 1, 1), os.cpu_count() or 1)
            os.environ.update(dict.fromkeys(_THREAD_VARIABLES, str(threads)))
        check_libraries(*_LIBRARIES.get(args.command, SIMULATION))
        with contextlib.redirect_stdout(sys.stderr):  # only the result goes to standard output
            result: Result = import_module(f"pe_density_ros.cli.{args.command}").run(args)
        return result
    except InputError as error:
        return _failure(output.BAD_INPUT, str(error))
    except ProofError as error:
        message = f"the policy fails its exact check: {error}"
        return _failure(output.NOT_WON, message, verdict="unknown")
    except (PeDensityError, OSError) as error:
        return _failure(output.FAILURE, str(error))
    except ModuleNotFoundError as error:
        return _failure(output.FAILURE, f"a Python package is not installed: {error}")
    except MemoryError:
        return _failure(output.FAILURE, "out of memory")
    except KeyboardInterrupt:
        return _failure(output.INTERRUPTED, "interrupted")


def _failure(status: int, message: str, **more: str) -> Result:
    print(f"pe-density: error: {printable(message)}", file=sys.stderr)
    return Result(status, {"error": message, **more}, "")
