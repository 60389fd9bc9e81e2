"""A library that is too old is named, with the line that replaces it."""

import ast
import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from pe_density_ros.libraries import LIBRARIES
from pe_density_ros.nodes.support.processes.children import python_environment
from pe_density_ros.nodes.support.processes.domain import private_domain

ROOT = Path(__file__).parents[1]
SYNTHESIZE = ("-m", "pe_density_ros", "synthesize", "burger")


@pytest.fixture
def python(tmp_path):
    """Runs Python with these versions first on its path. None of them can be imported."""

    def run(*args, **versions):
        for name, version in versions.items():
            (folder := tmp_path / f"{name}-{version}.dist-info").mkdir()
            (folder / "METADATA").write_text(f"Name: {name}\nVersion: {version}\n")
            (tmp_path / f"{LIBRARIES[name].module}.py").write_text("raise AttributeError")
        with private_domain() as domain:
            environment = python_environment(domain)
            environment["PYTHONPATH"] = f"{tmp_path}:{environment['PYTHONPATH']}"
            options = {"env": environment, "cwd": tmp_path, "capture_output": True, "text": True}
            return subprocess.run([sys.executable, *args], timeout=120, **options)

    return run


def test_the_command_names_all_that_is_too_old_and_keeps_numpy(python):
    done = python(*SYNTHESIZE, numpy="1.21.5", shapely="1.8.0", pillow="9.0.1")
    assert done.returncode == 1
    assert done.stderr == (
        "pe-density: error: shapely 1.8.0 is too old, and pillow 9.0.1 is too old. Run: "
        f"{sys.executable} -m pip install 'shapely>=2.0' 'pillow>=9.2' numpy==1.21.5\n"
    )


def test_an_old_numpy_is_replaced(python):
    assert python(*SYNTHESIZE, numpy="1.19.5").stderr.endswith("pip install 'numpy>=1.21'\n")


@pytest.mark.parametrize(
    ("numpy", "found", "needed"),
    [
        ("1.21.5", "0.3.1", None),
        ("1.26.4", "0.3.1", "0.4.1"),
        ("1.26.4", "0.4.1", None),
        ("2.0.0rc1", "0.4.1", "0.4.2"),
        ("2.1.0", "0.4.10", None),
    ],
)
def test_a_newer_numpy_needs_a_newer_transforms3d(python, numpy, found, needed):
    code = "from pe_density_ros.libraries import *; check_libraries('transforms3d')"
    done = python("-c", code, numpy=numpy, transforms3d=found)
    assert bool(done.returncode) == bool(needed)
    if needed:
        assert f"transforms3d {found} is too old for NumPy {numpy}" in done.stderr
        assert f"'transforms3d>={needed}'" in done.stderr


def test_an_essential_library_that_is_absent_is_named(python):
    code = f"import sys; sys.path.append({str(ROOT)!r}); from pe_density_ros import load_policy"
    said = python("-I", "-S", "-c", code).stderr
    assert "LibraryError: numpy is not installed, and shapely is not installed. Run:" in said


def test_a_command_is_not_held_up_by_a_library_that_it_does_not_use(python):
    done = python(*SYNTHESIZE, matplotlib="3.1.2", transforms3d="0.2.1")
    assert done.returncode == 0 and "certified" in done.stdout


@pytest.mark.ros
@pytest.mark.skipif(not find_spec("rclpy"), reason="it needs rclpy")
@pytest.mark.parametrize("node", ["controller", "pursuer", "sim", "synthesis"])
@pytest.mark.parametrize("script", [False, True])
def test_a_node_names_it_with_no_traceback(python, tmp_path, node, script):
    module = f"pe_density_ros.nodes.{node}_node"
    (file := tmp_path / f"{node}_node").write_text(f"from {module} import main\nmain()")
    program = (file,) if script else ("-m", module)
    done = python(*program, "--ros-args", numpy="2.1.0", transforms3d="0.4.1")
    assert done.returncode == 2
    assert re.fullmatch(r"error: .*transforms3d 0.4.1 is too old for NumPy 2.1.0.*\n", done.stderr)


@pytest.mark.ros
@pytest.mark.skipif(not find_spec("rclpy"), reason="it needs rclpy")
def test_the_watchdog_needs_none_of_them(python):
    args = ("--ros-args", "-r", "cmd_vel_in:=cmd_vel")  # which it refuses once it has started
    done = python("-m", "pe_density_ros.nodes.watchdog_node", *args, shapely="1.8.0")
    assert "would feed itself" in done.stderr


def test_setup_py_asks_for_the_same_versions():
    nodes = ast.walk(ast.parse((ROOT / "setup.py").read_text(encoding="utf-8")))
    texts = {node.value for node in nodes if isinstance(node, ast.Constant)}
    assert {f"{name}>={library.oldest}" for name, library in LIBRARIES.items()} <= texts
