"""Settings that the chosen method ignores."""

import pytest

from pe_density_ros import Settings, synthesize


@pytest.mark.parametrize(
    ("method", "heeded", "ignored"),
    [
        ("certified", {"looks": 1, "cover": True}, {"alpha": 3, "rho_degree": 4, "psi_degree": 4}),
        ("paper", {"alpha": 3, "threads": 2}, {"cover": True, "degree": 6, "looks": 1}),
    ],
)
def test_each_ignored_setting_is_named_and_dropped(caplog, method, heeded, ignored):
    kept = Settings(method, **heeded, **ignored).without_ignored()
    assert kept == Settings(method, **heeded) == kept.without_ignored()
    assert [message.split()[0] for message in caplog.messages] == list(ignored)


def test_synthesize_warns(caplog, burger_scenario):
    synthesize(burger_scenario, alpha=3, cancel=lambda: True)
    assert "alpha is ignored: it is for the method 'paper'" in caplog.text
