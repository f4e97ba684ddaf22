"""The error for a missing ``ml`` extra."""

from collections.abc import Iterator
from contextlib import contextmanager

from ucbench.errors import InputError


class MissingExtra(InputError, ImportError):
    """torch or lightning is not installed."""


@contextmanager
def needs_ml() -> Iterator[None]:
    """Wraps the imports of torch and lightning."""
    try:
        yield
    except MissingExtra:
        raise
    except ImportError as error:
        raise MissingExtra(
            f"training a network needs torch and lightning ({error}). Install them with "
            "`pip install 'ucbench[ml]'`, or `pip install '.[ml]'` in a checkout. "
            "The nearest model and nearest-fixing need neither"
        ) from None
