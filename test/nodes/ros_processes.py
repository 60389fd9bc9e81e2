"""Nodes as real processes, in a ROS domain that is the test's own."""

import json
import signal
import subprocess
import sys
from pathlib import Path

from pe_density_ros.nodes.support.processes.children import python_environment


class Process:
    def __init__(self, command, environment, log):
        self._log = log
        with log.open("w") as file:
            self.popen = subprocess.Popen(
                command, env=environment, stdout=file, stderr=subprocess.STDOUT, cwd=log.parent
            )
        self.pid = self.popen.pid

    @property
    def output(self):
        return self._log.read_text(errors="replace")

    @property
    def status(self):
        return self.popen.poll()

    def signal(self, number):
        self.popen.send_signal(number)

    def wait(self):
        return self.popen.wait(120)


class Processes:
    def __init__(self, domain, folder):
        self.environment = domain | {
            "ROS_LOG_DIR": str(folder / "ros_log"),
            "ROS_PYTHON_CHECK_FIELDS": "1",
            "OPENBLAS_NUM_THREADS": "1",
        }
        self._folder, self._all = folder, []

    def python(self, *args, host=None, **environment):
        extra = self.environment | (host.environment if host else {}) | environment
        command = [*(host.prefix if host else ()), sys.executable, *map(str, args)]
        log = self._folder / f"process_{len(self._all)}.log"
        self._all.append(Process(command, python_environment(extra), log))
        return self._all[-1]

    def node(self, name, *ros_args, host=None, prelude="", **parameters):
        """`prelude` is Python that runs first. Commands are stamped unless the test says not."""
        args = ["--ros-args", "-p", "enable_stamped_cmd_vel:=true", *ros_args]
        for key, value in parameters.items():
            args += ["-p", f"{key}:={json.dumps(value, default=str)}"]
        module = f"pe_density_ros.nodes.{name}_node"
        code = f"import sys\n{prelude}\nfrom {module} import main\nsys.exit(main())"
        return self.python(*(("-c", code) if prelude else ("-m", module)), *args, host=host)

    def simulation(self, game, synthesis=None, controller=None, **sim):
        """All four nodes as sim.launch.py starts them, with these parameters beside the `game`."""
        timing = {"use_sim_time": True, "pose_timeout": 60}
        self.node("synthesis", **game, **synthesis or {})
        self.node("controller", **timing, **controller or {})
        self.node("pursuer", wait_for_evader=True, **game, **timing)
        self.node("sim", lockstep=True, lockstep_timeout=60, wait_for_pursuer=True, **game, **sim)

    def close(self):
        for process in self._all:
            process.signal(signal.SIGCONT)
            process.signal(signal.SIGTERM)
        for process in self._all:
            try:
                process.popen.wait(30)
            except subprocess.TimeoutExpired:
                process.popen.kill()
                process.wait()
            print(f"--- {process.popen.args}\n{process.output}")  # shown if the test failed


class Trap:
    """Once set, it hangs each worker that a node started with `prelude` goes on to spawn."""

    def __init__(self, folder):
        self._folder = folder / "trap"
        self._folder.mkdir()
        self.prelude = f"import numpy; sys.path.insert(0, {str(self._folder)!r})"

    def set(self):
        (self._folder / "numpy.py").write_text("import time; time.sleep(600)")
        return self

    def clear(self):
        (self._folder / "numpy.py").unlink()


def children_of(pid):
    """The live children that have got as far as running a program of their own."""
    found = {child for child, (state, parent) in _table().items() if parent == pid and state != "Z"}
    return {child for child in found if _command(child) not in (b"", _command(pid))}


def _command(pid):
    try:
        return Path(f"/proc/{pid}/cmdline").read_bytes()
    except OSError:
        return b""


def alive(pids):
    return {pid for pid, (state, _) in _table().items() if pid in pids and state != "Z"}


def _table():
    table = {}
    for path in Path("/proc").glob("[0-9]*/stat"):
        try:
            state, parent = path.read_text().rpartition(")")[2].split()[:2]
        except (OSError, ValueError):
            continue
        table[int(path.parent.name)] = (state, int(parent))
    return table
