"""The limit on a search's work, which unlike its time is the same on every machine."""

import importlib
import math

import pytest

from pe_density_ros import scenario_from_parameters, synthesize
from pe_density_ros.files import data_path
from pe_density_ros.scenarios.reader import read_parameters
from pe_density_ros.synthesis.budget import Budget, Stopped

UNTRIED = "left some ways untried"


def test_a_step_is_allowed_only_within_its_share():
    budget = Budget(math.inf, work=10.0)
    budget.spend(4.0)
    assert budget.allows(0.5) and budget.allows(1.0, more=5.0) and not budget.cut_short
    assert not budget.allows(0.5, more=1.0) and budget.cut_short


def test_a_block_is_left_at_its_share_and_the_search_goes_on():
    budget, steps = Budget(math.inf, work=10.0), 0
    with budget.up_to(0.3):
        while True:
            budget.spend(1.0)
            steps += 1
    assert steps == 3 and budget.cut_short
    budget.spend(100.0)
    assert budget.work == 104.0


def test_a_block_does_not_swallow_a_cancellation():
    budget = Budget(math.inf, cancel=lambda: True, work=10.0)
    with pytest.raises(Stopped, match="interrupted"), budget.up_to(0.1):
        budget.spend(5.0)


def test_a_search_that_was_cut_short_says_so_and_a_time_budget_lifts_the_limit(monkeypatch):
    module = importlib.import_module("pe_density_ros.synthesis.synthesize")
    monkeypatch.setattr(module, "DEFAULT_WORK", 0.01)
    keeper = scenario_from_parameters(read_parameters(data_path("config", "keeper.yaml")))
    hurried = synthesize(keeper)
    assert hurried.verdict == "unknown" and UNTRIED in hurried.report["summary"]
    assert 0 < hurried.certified_pursuer_speed < keeper.pursuer.max_speed
    assert synthesize(keeper).to_json() == hurried.to_json()
    patient = synthesize(keeper, time_budget=1800)
    assert patient.verdict == "certified" and UNTRIED not in patient.report["summary"]


def test_its_released_name_still_imports():
    assert importlib.import_module("pe_density_ros.synthesis.watch").Watch is Budget
