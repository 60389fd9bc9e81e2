import importlib

import pytest

from pe_density_ros.moved import MOVED


@pytest.mark.parametrize("old", MOVED)
def test_a_released_import_path_gives_the_module_itself(old):
    try:
        new = importlib.import_module(f"pe_density_ros.{MOVED[old]}")
    except ImportError as error:
        assert not error.name.startswith("pe_density_ros")
        pytest.skip(f"it needs {error.name}")
    assert importlib.import_module(f"pe_density_ros.{old}") is new
    assert new.__spec__.name == f"pe_density_ros.{MOVED[old]}"


def test_a_path_that_never_was_is_still_an_error():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("pe_density_ros.nodes.nowhere")
