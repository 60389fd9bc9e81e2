"""The SDF elements from which the room and the robots are made."""

from __future__ import annotations

from xml.etree.ElementTree import Element, SubElement

Colour = tuple[float, float, float, float]
Shape = tuple[str, dict[str, object]]
"""The name of an SDF geometry, and its dimensions."""


def fill(parent: Element, /, **children: object) -> None:
    """Add a child for each keyword, whose text is a word, a number or a tuple of numbers."""
    for tag, value in children.items():
        items = value if isinstance(value, tuple) else (value,)
        words = (item if isinstance(item, str) else f"{item:.12g}" for item in items)
        SubElement(parent, tag).text = " ".join(words)


def add_plugin(parent: Element, file: str, name: str) -> Element:
    attributes = {"filename": f"gz-sim-{file}-system", "name": f"gz::sim::systems::{name}"}
    return SubElement(parent, "plugin", attributes)


def add_shape(
    link: Element,
    name: str,
    shape: Shape,
    pose: tuple[float, ...],
    colour: Colour | None,
    friction: float | None = None,
) -> None:
    """Add a shape that is drawn if it has a colour, and solid if it has a friction coefficient."""

    def placed(tag: str, name: str) -> Element:
        element = SubElement(link, tag, name=name)
        fill(element, pose=pose)
        fill(SubElement(SubElement(element, "geometry"), shape[0]), **shape[1])
        return element

    if colour is not None:
        fill(SubElement(placed("visual", name), "material"), ambient=colour, diffuse=colour)
    if friction is not None:
        surface = SubElement(placed("collision", f"{name}_collision"), "surface")
        fill(SubElement(SubElement(surface, "friction"), "ode"), mu=friction, mu2=friction)
