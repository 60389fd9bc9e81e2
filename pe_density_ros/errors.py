"""The exceptions that the package raises on purpose. Their messages are meant for users."""

from collections.abc import Iterator
from contextlib import contextmanager


class PeDensityError(Exception):
    """Base of every expected failure."""


class InputError(PeDensityError, ValueError):
    """A scenario, policy, flag or parameter that cannot be used."""


class ProofError(PeDensityError):
    """A well-formed policy claims something that the exact check does not confirm."""


class LibraryError(PeDensityError, ImportError):
    """A library that is absent or too old. The message says what to install."""


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Put the name of a file or a key in front of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
