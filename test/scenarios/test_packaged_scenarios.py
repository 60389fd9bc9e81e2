"""The shipped scenarios, and the lists that have to agree with something else."""

from xml.etree import ElementTree

import pytest

from pe_density_ros import __version__, load_scenario, scenario_from_parameters
from pe_density_ros.errors import InputError
from pe_density_ros.files import data_path, packaged_scenarios
from pe_density_ros.nodes.support.declarations import NODES
from pe_density_ros.scenarios.keys import KEYS, NODE_PARAMETERS, find_key


@pytest.mark.ros
@pytest.mark.parametrize("name", sorted(packaged_scenarios()))
def test_ros_reads_the_file_as_we_do(name, monkeypatch):
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    monkeypatch.setenv("ROS_LOCALHOST_ONLY", "1")  # the same, for Humble
    monkeypatch.setenv("ROS_DOMAIN_ID", "101")
    rclpy = pytest.importorskip("rclpy")
    file, context = packaged_scenarios()[name], rclpy.Context()
    rclpy.init(args=["--ros-args", "--params-file", str(file)], context=context)
    try:
        node = rclpy.create_node(
            "reader", context=context, automatically_declare_parameters_from_overrides=True
        )
        given = {n: p.value for n, p in node.get_parameters_by_prefix("").items() if find_key(n)}
        node.destroy_node()
    finally:
        context.shutdown()
    from pe_density_ros.nodes.support.scenario_shell import typed_keys

    assert scenario_from_parameters(typed_keys(given, [file])) == load_scenario(file)


def test_every_node_parameter_may_stand_beside_a_scenario():
    assert {spec.name for specs in NODES.values() for spec in specs} <= NODE_PARAMETERS


def test_every_key_is_documented():
    page = (data_path("config").parent / "docs" / "scenarios.md").read_text(encoding="utf-8")
    assert [name for name in KEYS if f"`{name}`" not in page] == []


def test_the_versions_agree():
    assert ElementTree.parse(data_path("package.xml")).findtext("version") == __version__


def test_a_name_is_a_packaged_scenario_unless_a_file_has_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert load_scenario("house") == load_scenario(data_path("config", "house.yaml"))
    (tmp_path / "house").write_bytes(data_path("config", "burger.yaml").read_bytes())
    assert load_scenario("house") == load_scenario("burger")
    with pytest.raises(InputError, match="neither a file nor one of burger"):
        load_scenario("burgr")
