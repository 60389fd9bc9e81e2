"""A paused Gazebo server and its bridge, which meet no other and never outlive this process."""

from __future__ import annotations

import contextlib
import os
import select
import signal
import subprocess
import tempfile
import time
from pathlib import Path

from pe_density_ros.errors import PeDensityError
from pe_density_ros.sim.gazebo.installation import Installation

_UPDATE_RATE = 2000  # Hz at most, of the server's loop; a paused server keeps to it too
_LOG_LINES = 10  # that are quoted in an error
# The bridge ends when its input is closed. Whichever of it and the server ends takes the rest.
_SCRIPT = """
gz=$1 world=$2 rate=$3 gui=$4; shift 4
("$gz" sim -s --headless-rendering -z "$rate" "$world"; kill -KILL -$$) </dev/null >&2 &
[ -z "$gui" ] || (sleep 3; exec "$gz" sim -g) </dev/null >&2 &
"$@"
kill -KILL -$$
"""


class Server:
    """Lines go to and come from the bridge. `environment` lets `gz` commands reach the server."""

    def __init__(self, gazebo: Installation, sdf: str, arguments: list[str], gui: bool) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="pe_density_")
        home = Path(self._folder.name)
        (home / "world.sdf").write_text(sdf, encoding="utf-8")
        self._log, self._unread = home / "gazebo.log", b""
        own = {"GZ_IP": "127.0.0.1", "GZ_PARTITION": home.name, "HOME": str(home)}
        # A window needs the user's key to the display, which is otherwise found through HOME.
        own["XAUTHORITY"] = os.environ.get("XAUTHORITY") or os.path.expanduser("~/.Xauthority")
        own["PYTHONUSERBASE"] = os.environ.get("PYTHONUSERBASE") or os.path.expanduser("~/.local")
        self.environment = gazebo.environment | own
        words = [gazebo.gz, str(home / "world.sdf"), str(_UPDATE_RATE), "yes" if gui else ""]
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                ["sh", "-c", _SCRIPT, "sh", *words, *gazebo.bridge, *arguments],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                bufsize=0,
                env=self.environment,
                start_new_session=True,
            )

    def write(self, lines: list[str]) -> None:
        assert self._process.stdin
        try:
            self._process.stdin.write("".join(f"{line}\n" for line in lines).encode())
        except BrokenPipeError:
            raise self.failure("Gazebo has ended") from None

    def read(self, timeout: float) -> list[str]:
        """The whole lines that have come. It waits up to `timeout` seconds for the first."""
        assert self._process.stdout
        deadline = time.monotonic() + timeout
        while b"\n" not in self._unread:  # a line may come in pieces, which is not silence
            left = max(deadline - time.monotonic(), 0.0)
            if not select.select([self._process.stdout], [], [], left)[0]:
                return []
            if not (data := self._process.stdout.read(2**16)):
                raise self.failure("Gazebo has ended")
            self._unread += data
        *lines, self._unread = self._unread.split(b"\n")
        return [line.decode(errors="replace") for line in lines]

    def failure(self, what: str) -> PeDensityError:
        """An error that quotes the last of what Gazebo has printed."""
        said = self._log.read_text(errors="replace").strip().splitlines()[-_LOG_LINES:]
        return PeDensityError(f"{what}: {' '.join(said)}" if said else what)

    def close(self) -> None:
        process = self._process
        assert process.stdin and process.stdout
        process.stdin.close()
        process.stdout.close()
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(5.0)
        if process.returncode is None:  # not yet reaped, so the id is still its own
            os.killpg(process.pid, signal.SIGKILL)
            process.wait()
        with contextlib.suppress(OSError):  # a dying server may still write there
            self._folder.cleanup()
