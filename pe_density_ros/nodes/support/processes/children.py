"""Child processes that never outlive their parent, even one that is killed. Needs no ROS.

A child is a fresh interpreter (never a fork, which would inherit DDS threads) running this module.
The parent holds its standard input open; when that closes, the child ends its own process group.
"""

from __future__ import annotations

import contextlib
import importlib
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence

GRACE = 10.0  # s between SIGTERM and SIGKILL
_LENGTH = 8  # bytes, before each message
_inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()  # a child's


def python_environment(extra: Mapping[str, str]) -> dict[str, str]:
    """Our environment plus `extra`, in which Python imports exactly what we do."""
    path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
    return {**os.environ, "PYTHONPATH": path, "PYTHONSAFEPATH": "1", **extra}


def spawn(
    module: str,
    args: Sequence[str],
    environment: Mapping[str, str],
    *,
    stderr: int | None = None,
) -> subprocess.Popen[bytes]:
    """Run `module.main(args)`, with its output on a pipe.

    A session of its own keeps a terminal's Ctrl-C from it.
    """
    return subprocess.Popen(
        [sys.executable, "-c", f"from {__name__} import _main; _main()", module, *args],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=stderr,
        env=python_environment(environment),
        start_new_session=True,
    )


def feed(child: subprocess.Popen[bytes], payload: bytes | memoryview) -> None:
    """Send a message for `receive`. Blocks until the child has read most of it, or died."""
    assert child.stdin is not None
    with contextlib.suppress(BrokenPipeError):
        child.stdin.write(len(payload).to_bytes(_LENGTH, "big"))
        child.stdin.write(payload)
        child.stdin.flush()


def receive() -> bytes:
    """In a child: wait for the parent's next message."""
    return _inbox.get()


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


def _read(size: int) -> bytes:
    """With no buffer, whose lock this thread would hold as the interpreter shuts down."""
    data = bytearray()
    while len(data) < size:
        if not (part := os.read(0, min(size - len(data), 2**16))):
            raise EOFError
        data += part
    return bytes(data)


def _follow_parent() -> None:
    with contextlib.suppress(EOFError):
        while True:
            _inbox.put(_read(int.from_bytes(_read(_LENGTH), "big")))
    os.killpg(os.getpid(), signal.SIGTERM)
    time.sleep(GRACE)
    os.killpg(os.getpid(), signal.SIGKILL)


def _main() -> None:
    module, *args = sys.argv[1:]
    threading.Thread(target=_follow_parent, daemon=True).start()
    sys.exit(importlib.import_module(module).main(args))
