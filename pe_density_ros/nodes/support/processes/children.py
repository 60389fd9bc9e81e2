"""Child processes that never outlive their parent, even one that is killed. Needs no ROS.

A child is a fresh interpreter (never a fork, which would inherit DDS threads) running this module.
The parent holds its standard input open; when that closes, the child ends its own process group.
"""

from __future__ import annotations

import contextlib
import importlib
import os
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence

GRACE = 10.0  # s between SIGTERM and SIGKILL


def python_environment(extra: Mapping[str, str]) -> dict[str, str]:
    """Our environment plus `extra`, in which Python imports exactly what we do."""
    path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
    return {**os.environ, "PYTHONPATH": path, "PYTHONSAFEPATH": "1", **extra}


def spawn(
    module: str,
    args: Sequence[str],
    environment: Mapping[str, str],
    *,
    payload_size: int = 0,
    stderr: int | None = None,
) -> subprocess.Popen[bytes]:
    """Run `module.main(args)`, or `module.main(args, payload)` once the payload is fed.

    Its output is on a pipe. A session of its own keeps a terminal's Ctrl-C from it.
    """
    return subprocess.Popen(
        [sys.executable, "-m", __name__, module, str(payload_size), *args],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=stderr,
        env=python_environment(environment),
        start_new_session=True,
    )


def feed(child: subprocess.Popen[bytes], payload: bytes | memoryview) -> None:
    """Blocks until the child has read the payload, or died."""
    assert child.stdin is not None
    with contextlib.suppress(BrokenPipeError):
        child.stdin.write(payload)
        child.stdin.flush()


def send_signal(child: subprocess.Popen[bytes], number: int) -> None:
    """Signal a child and whatever it has started."""
    if child.returncode is None:  # not yet reaped, so the id is still its own
        with contextlib.suppress(ProcessLookupError):
            os.killpg(child.pid, number)


def end(children: Sequence[subprocess.Popen[bytes]]) -> None:
    """Terminate the children and wait for them, killing any that linger."""
    for child in children:
        send_signal(child, signal.SIGTERM)
    for child in children:
        try:
            child.wait(GRACE)
        except subprocess.TimeoutExpired:
            send_signal(child, signal.SIGKILL)
            child.wait()
        if child.stdin:
            with contextlib.suppress(BrokenPipeError):
                child.stdin.close()


def _follow_parent() -> None:
    while os.read(0, 4096):
        pass
    os.killpg(os.getpid(), signal.SIGTERM)
    time.sleep(GRACE)
    os.killpg(os.getpid(), signal.SIGKILL)


def _main(module: str, size: str, *args: str) -> int:
    payload = [sys.stdin.buffer.read(int(size))] if int(size) else []
    threading.Thread(target=_follow_parent, daemon=True).start()
    return int(importlib.import_module(module).main(list(args), *payload))


if __name__ == "__main__":
    sys.exit(_main(*sys.argv[1:]))
