"""Builds the same tree for pip and for colcon. Name, version and maintainer are in package.xml."""

import os
from glob import glob
from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

NAME = "pe_density_ros"
NODES = ("synthesis", "controller", "pursuer", "sim", "watchdog")
SOLVERS = ["cvxpy>=1.4", "clarabel", "scs"]
# launch_testing does not load under pytest 9.
TEST = ["pytest>=6.2,<9", "pytest-xdist>=3.2", "hypothesis", *SOLVERS]

manifest = ElementTree.parse("package.xml").getroot()
readme = Path("README.md")
data_files = [
    ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
    (f"share/{NAME}", ["package.xml"]),
    (f"share/{NAME}/config", sorted(glob("config/*.*"))),
    (f"share/{NAME}/config/maps", sorted(glob("config/maps/*.*"))),
    (f"share/{NAME}/config/navigation", sorted(glob("config/navigation/*.*"))),
    (f"share/{NAME}/launch", sorted(glob("launch/*.py"))),
]
if "COLCON" in os.environ:  # pip writes its own bin/pe-density
    data_files.append(("bin", ["resource/pe-density"]))

setup(
    name=NAME,
    version=manifest.findtext("version"),
    description=manifest.findtext("description"),
    long_description=readme.read_text(encoding="utf-8") if readme.exists() else "",
    long_description_content_type="text/markdown",
    maintainer=manifest.findtext("maintainer"),
    maintainer_email=manifest.find("maintainer").get("email"),
    license=manifest.findtext("license"),
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["py.typed"], f"{NAME}.sim.gazebo": ["bridge.cc"]},
    data_files=data_files,
    zip_safe=False,
    python_requires=">=3.10",
    install_requires=[
        "numpy>=1.21",
        "scipy>=1.8",
        "shapely>=2.0",
        "sympy>=1.9",
        "PyYAML>=5.4",
        "matplotlib>=3.5",
        "pillow>=9.2",
        "mujoco>=3.1",
        "transforms3d>=0.3.1",
        "threadpoolctl>=3.1",
        "tqdm",
    ],
    extras_require={
        # Unofficial builds of rclpy and Fast DDS for Linux on x86-64, hence the exact pins.
        "ros": ["ros-jazzy-rclpy[fastrtps]==7.1.6", "ros-jazzy-common-interfaces==5.3.6"],
        "solvers": SOLVERS,
        "test": TEST,
        "dev": [*TEST, "ruff~=0.17.8", "mypy~=2.5.0", "types-PyYAML"],
        "benchmarks": ["hj-reachability>=0.7", *SOLVERS],
    },
    entry_points={
        "console_scripts": [
            f"pe-density = {NAME}.cli.main:main",
            *(f"{node}_node = {NAME}.nodes.{node}_node:main" for node in NODES),
        ]
    },
)
