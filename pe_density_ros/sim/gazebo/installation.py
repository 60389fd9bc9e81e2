"""Finds Gazebo and a bridge to it, or installs both from conda-forge."""

from __future__ import annotations

import hashlib
import importlib.util
import os
import shlex
import shutil
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from pe_density_ros.errors import PeDensityError

PREFIX_VARIABLE = "PE_DENSITY_GAZEBO"
HARMONIC = 8  # the major version of gz-sim

_INSTALLERS = ("micromamba", "mamba", "conda")
_PACKAGES = (f"gz-sim{HARMONIC}", "cxx-compiler", "pkg-config")
_SOURCE = Path(__file__).with_name("bridge.cc")
_RELAY = "pe_density_ros.nodes.support.ros_gz_relay"
_WHAT_TO_INSTALL = (
    "Install Gazebo Harmonic and ros_gz_bridge (on Jazzy, apt install ros-jazzy-ros-gz) and source "
    "ROS. Or install micromamba, mamba or conda, and run pe-density gazebo --install."
)


@dataclass(frozen=True)
class Installation:
    gz: str  # the path of that command
    bridge: tuple[str, ...]  # a command that speaks as `world.py` describes
    environment: dict[str, str]  # for both
    description: str


def find() -> Installation:
    """The system's Gazebo with ros_gz_bridge, or else the one that `install` has made."""
    if found := _with_ros_gz() or _from_conda():
        return found
    raise PeDensityError(f"Gazebo is not installed. {_WHAT_TO_INSTALL}")


def install(log: Callable[[str], None]) -> Installation:
    """As `find`, but what is missing is first installed in `prefix()`."""
    if found := _with_ros_gz() or _from_conda():
        return found
    folder = prefix()
    if not all((folder / "bin" / name).exists() for name in ("gz", "c++", "pkg-config")):
        installer = next(filter(None, map(shutil.which, _INSTALLERS)), None)
        if installer is None:
            raise PeDensityError(f"Gazebo is not installed. {_WHAT_TO_INSTALL}")
        log(f"installing Gazebo Harmonic (about 4 GB) in {folder}, with {installer}")
        verb = "install" if (folder / "conda-meta").is_dir() else "create"
        channel = ("--override-channels", "--channel", "conda-forge")
        _run([installer, verb, "--yes", "--quiet", "--prefix", str(folder), *channel, *_PACKAGES])
    log("compiling the bridge")
    _compile(folder)
    return find()


def prefix() -> Path:
    """The conda environment that holds Gazebo. It is shared by all checkouts."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or "~/.cache", "pe_density_ros", "gazebo")
    return Path(os.environ.get(PREFIX_VARIABLE) or cache).expanduser().absolute()


def _with_ros_gz() -> Installation | None:
    gz = shutil.which("gz")
    if not (gz and parameter_bridge() and importlib.util.find_spec("ros_gz_interfaces")):
        return None
    asked = subprocess.run([gz, "sim", "--versions"], capture_output=True, text=True, check=False)
    major = asked.stdout.partition(".")[0]
    if not (major.isdecimal() and int(major) >= HARMONIC):
        return None
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    relay = (sys.executable, "-m", _RELAY)
    return Installation(gz, relay, environment, f"{gz}, with ros_gz_bridge")


def parameter_bridge() -> Path | None:
    """The executable of ros_gz_bridge, if a sourced ROS has it."""
    roots = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    places = (Path(root, "lib", "ros_gz_bridge", "parameter_bridge") for root in roots)
    return next((place for place in places if place.is_file()), None)


def _from_conda() -> Installation | None:
    folder = prefix()
    gz, bridge = folder / "bin" / "gz", _bridge(folder)
    if not (gz.exists() and bridge.exists()):
        return None
    description = f"{gz}, with this package's bridge"
    return Installation(str(gz), (str(bridge),), _activated(folder), description)


def _bridge(folder: Path) -> Path:
    """It is named after its source, so that another release compiles its own."""
    digest = hashlib.sha256(_SOURCE.read_bytes()).hexdigest()[:12]
    return folder / "bin" / f"pe-density-bridge-{digest}"


def _activated(folder: Path) -> dict[str, str]:
    """Our environment, less the search paths by which ROS would bring in its own libraries."""
    foreign = ("LD_LIBRARY_PATH", "PYTHONPATH", "GZ_CONFIG_PATH", "GZ_SIM_SYSTEM_PLUGIN_PATH")
    return {name: value for name, value in os.environ.items() if name not in foreign} | {
        "PATH": f"{folder / 'bin'}{os.pathsep}{os.environ.get('PATH', os.defpath)}",
        "PKG_CONFIG_PATH": str(folder / "lib" / "pkgconfig"),
        "OGRE2_RESOURCE_PATH": str(folder / "lib" / "OGRE-Next"),
    }


def _compile(folder: Path) -> None:
    tools, environment, bridge = folder / "bin", _activated(folder), _bridge(folder)
    flags = _run([str(tools / "pkg-config"), "--cflags", "--libs", "gz-transport13"], environment)
    partial = bridge.with_suffix(f".{os.getpid()}")
    command = [str(tools / "c++"), "-O1", str(_SOURCE), "-o", str(partial), *shlex.split(flags)]
    _run([*command, "-Xlinker", "-rpath", "-Xlinker", str(folder / "lib")], environment)
    partial.replace(bridge)


def _run(command: list[str], environment: dict[str, str] | None = None) -> str:
    done = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    if done.returncode:
        said = (done.stderr or done.stdout).strip()[-2000:]
        raise PeDensityError(f"{Path(command[0]).name} failed (status {done.returncode}):\n{said}")
    return done.stdout
