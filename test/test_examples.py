"""The programs in examples/, at a degree that solves at once."""

import runpy
import sys
from pathlib import Path

import pytest
from PIL import Image

SCRIPT = str(Path(__file__).parents[1] / "examples" / "own_drift.py")


def run(monkeypatch, *words):
    monkeypatch.setattr(sys, "argv", [SCRIPT, *map(str, words)])
    runpy.run_path(SCRIPT, run_name="__main__")


def test_a_drift_changes_the_polynomials_and_the_picture(monkeypatch, capsys, tmp_path):
    run(monkeypatch, "--degree", 2, "--drift", "0.03*y, -0.03*x", "-o", tmp_path)
    lines = capsys.readouterr().out.splitlines()
    still, drifting = (line for line in lines if line.startswith("Along the x axis"))
    assert "ex**2" in still and still != drifting
    assert lines[-1].startswith("Verdict: certified")
    for name in ("still.png", "drifting.png"):
        with Image.open(tmp_path / name) as image:
            assert image.convert("L").getextrema()[0] < 100


def test_a_drift_that_is_no_polynomial_is_refused(monkeypatch, capsys, tmp_path):
    with pytest.raises(SystemExit, match="2"):
        run(monkeypatch, "--drift", "sin(x), 0", "-o", tmp_path)
    assert "evader.drift" in capsys.readouterr().err
