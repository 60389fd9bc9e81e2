"""A ROS domain of one's own on this machine, so that a simulation meets no real robot."""

from __future__ import annotations

import os
import random
import socket
from collections.abc import Iterator
from contextlib import contextmanager

from pe_density_ros.errors import PeDensityError

_DOMAINS = range(1, 101)  # higher ones use ports that Linux also hands out


@contextmanager
def private_domain() -> Iterator[dict[str, str]]:
    """Environment variables for an unused domain, reserved while the block runs."""
    others = [domain for domain in _DOMAINS if str(domain) != os.environ.get("ROS_DOMAIN_ID")]
    for domain in random.SystemRandom().sample(others, len(others)):
        base = 7400 + 250 * domain  # DDS gives each domain 250 ports
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as reservation:
            try:
                reservation.bind(("127.0.0.1", base + 249))
                for participant in range(8):
                    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
                        probe.bind(("127.0.0.1", base + 10 + 2 * participant))
            except OSError:
                continue
            yield {
                "ROS_DOMAIN_ID": str(domain),
                "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
                "ROS_STATIC_PEERS": "",
                "ROS_DISCOVERY_SERVER": "",
                # Humble knows only this one, and later distributions warn of it.
                "ROS_LOCALHOST_ONLY": "1" if os.environ.get("ROS_DISTRO") == "humble" else "",
            }
            return
    raise PeDensityError("found no unused ROS domain; is the loopback interface up?")
