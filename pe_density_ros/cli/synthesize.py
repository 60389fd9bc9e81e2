"""`pe-density synthesize`."""

from __future__ import annotations

import argparse
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pe_density_ros.cli.arguments import SETTINGS
from pe_density_ros.cli.output import Result, progress_bar
from pe_density_ros.cli.paths import check_output, scenario_path
from pe_density_ros.cli.verify import describe
from pe_density_ros.scenarios.reader import load_scenario
from pe_density_ros.settings import Settings


def run(args: argparse.Namespace) -> Result:
    began = time.perf_counter()
    source = scenario_path(args.scenario)
    scenario, settings = load_scenario(source), settings_from(args)
    output = f"{source.stem}.policy.json" if args.output is None else args.output
    check_output(output, source)
    with _stop_requests() as stopping:
        with progress_bar(source.stem) as progress:
            from pe_density_ros.synthesis.synthesize import synthesize

            policy = synthesize(scenario, settings, progress=progress, cancel=stopping)
        policy.save(output)
    result = describe(policy, output, time.perf_counter() - began)
    note = "Interrupted: this is the best policy so far.\n" if stopping() else ""
    return Result(result.status, result.data | {"interrupted": stopping()}, note + result.text)


def settings_from(args: argparse.Namespace) -> Settings:
    """Warns of each flag that the chosen method ignores."""
    flags = flags_given(args)
    return Settings(**{name: getattr(args, name) for name in flags}).without_ignored(flags)


def flags_given(args: argparse.Namespace) -> dict[str, str]:
    """The settings on the command line, each with its flag."""
    given = (name for name in SETTINGS if getattr(args, name, None) is not None)
    return {name: "--" + name.replace("_", "-") for name in given}


@contextmanager
def _stop_requests() -> Iterator[Callable[[], bool]]:
    """The first Ctrl-C or SIGTERM asks the search to finish; a second interrupts it."""
    asked = False

    def ask(*_: object) -> None:
        nonlocal asked
        if asked:
            raise KeyboardInterrupt
        asked = True

    in_charge = threading.current_thread() is threading.main_thread()
    signals = (signal.SIGINT, signal.SIGTERM) if in_charge else ()
    previous = {number: signal.signal(number, ask) for number in signals}
    try:
        yield lambda: asked
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
