"""`pe-density plot`."""

from __future__ import annotations

import argparse
import contextlib
from pathlib import Path

from pe_density_ros.cli.output import SUCCESS, Result, printable
from pe_density_ros.cli.paths import check_output, scenario_path
from pe_density_ros.errors import InputError
from pe_density_ros.files import beside, read_text
from pe_density_ros.game.scenario import Scenario
from pe_density_ros.plots import drawing, overview
from pe_density_ros.policy.file import MAX_POLICY_BYTES, load_policy
from pe_density_ros.policy.policy import FORMAT
from pe_density_ros.scenarios.documents import parse_document
from pe_density_ros.scenarios.map_file import MAX_YAML_BYTES, load_map
from pe_density_ros.scenarios.map_text import is_inline
from pe_density_ros.scenarios.reader import load_scenario, read_parameters


def run(args: argparse.Namespace) -> Result:
    source = scenario_path(args.source)
    # NAME.png beside NAME.yaml is often a map's own image.
    output = f"{source.stem}.plot.png" if args.output is None else args.output
    drawing.picture_format(output)
    title, verdict = printable(source.name), None
    if _is_policy(source):
        check_output(output, source)
        policy = load_policy(source)
        kind, verdict = "policy", policy.verdict
        figure = overview.of_policy(policy, title, args.pursuer_at)
    elif args.pursuer_at:
        raise InputError(f"--pursuer-at is for a policy, and {source} is not one")
    elif image := _image_of(source):
        check_output(output, source, image)
        kind, figure = "map", overview.of_map(load_map(str(source)), title)
    else:
        kind, figure = "scenario", overview.of_scenario(_scenario(source, output), title)
    drawing.save(figure, output)
    return Result(SUCCESS, {"plot": output, "kind": kind, "verdict": verdict}, f"wrote {output}")


def _is_policy(source: Path) -> bool:
    """A scenario may be JSON too. A damaged policy is known by its name."""
    if source.suffix.lower() in (".pgm", ".png", ".bmp"):
        raise InputError(f"{source} is an image; give the YAML file that was saved with it")
    text = read_text(source, MAX_POLICY_BYTES).lstrip()
    return source.name.endswith(".policy.json") or (text.startswith("{") and f'"{FORMAT}"' in text)


def _image_of(path: Path) -> Path | None:
    """The image that a `map_server` file names; None for any other file."""
    with contextlib.suppress(InputError):
        document = parse_document(read_text(path, MAX_YAML_BYTES))
        if isinstance(document, dict) and isinstance(document.get("image"), str):
            return beside(path, document["image"])
    return None


def _scenario(source: Path, output: str) -> Scenario:
    name = str(read_parameters(source).get("arena.map", ""))
    image = _image_of(Path(name)) if name and not is_inline(name) else None
    check_output(output, source, *([image] if image else []))
    try:
        return load_scenario(source)
    except InputError as error:
        if image is None or "arena.map: " in str(error):
            raise
        raise InputError(f"{error}\nTo draw the map alone: pe-density plot {name}") from None
