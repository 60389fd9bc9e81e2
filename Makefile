# Each target installs what it needs into .venv. Pass flags with ARGS: make test ARGS="-k reader"
PYTHON ?= python3
BIN := .venv/bin

ifdef ROS_DISTRO
# A sourced ROS keeps its Python dependencies in the system's site-packages. Its message
# extensions were compiled against the system's NumPy, so pip must not replace that.
FLAVOUR := $(ROS_DISTRO)
VENV_FLAGS := --system-site-packages
KEEP := "numpy==$$($(PYTHON) -c 'import numpy; print(numpy.__version__)')"
else
FLAVOUR := wheels
ROS_EXTRA := [ros]
endif
STAMP := .venv/made-for-$(FLAVOUR)
PIP := $(BIN)/python -m pip install --quiet --disable-pip-version-check $(KEEP)

# The demo and the tests must not reach a robot on the network.
export ROS_AUTOMATIC_DISCOVERY_RANGE := LOCALHOST

.PHONY: demo gazebo test test-gazebo test-humble lint install
GAME := $(or $(ARGS),house_tour --goal 6.1 3.6 --goal 1.2 3.8)

demo: install
	$(BIN)/pe-density demo $(GAME)

gazebo: install
	$(BIN)/pe-density gazebo --install
	$(BIN)/pe-density demo --simulator gazebo $(GAME)

test: $(STAMP).test
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal $(ARGS)

test-gazebo: $(STAMP).test
	$(BIN)/pe-density gazebo --install
	$(BIN)/python -m pytest --numprocesses 2 --dist worksteal -m gazebo test/sim/test_gazebo.py $(ARGS)

lint: $(STAMP).dev
	$(BIN)/python -m ruff check .
	$(BIN)/python -m ruff format --check .
	$(BIN)/python -m mypy

install: $(STAMP).base

# Part of the tests, on Python 3.10 with the libraries that ROS 2 Humble comes with.
test-humble: .venv-humble/made
	env -u PYTHONPATH .venv-humble/bin/python -m pytest --numprocesses 2 --dist worksteal \
		$(or $(ARGS),$(shell grep -v '^\#' test/humble/tests.txt))

.venv-humble/made: test/humble/install test/humble/ubuntu_22_04.txt docs/real-robot.md setup.py
	test/humble/install .venv-humble
	touch $@

# An environment that this file made for another ROS is replaced.
$(STAMP):
	$(PYTHON) -m venv $(VENV_FLAGS) $(if $(wildcard .venv/made-for-*),--clear) .venv
	touch $@

$(STAMP).base: setup.py package.xml | $(STAMP)
	$(PIP) -e ".$(ROS_EXTRA)"
	touch $@

$(STAMP).test $(STAMP).dev: $(STAMP).%: $(STAMP).base
	$(PIP) -e ".[$*]"
	touch $@
