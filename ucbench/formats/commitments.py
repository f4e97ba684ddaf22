"""The forms in which a commitment is stored: digits in results, bits in rows, text in entries."""

import base64
import math
import zlib

import numpy as np

from ucbench.errors import InputError
from ucbench.problem.arrays import Commitment


def to_digits(commitment: Commitment) -> list[str]:
    """One string of 0 and 1 for each unit.

    >>> to_digits(np.array([[1, 0, 0], [0, 0, 1]], np.int8))
    ['100', '001']
    """
    return [row.tobytes().decode() for row in commitment + np.int8(ord("0"))]


def from_digits(rows: list[str]) -> Commitment:
    """The inverse of `to_digits`."""
    if len(set(map(len, rows))) != 1:
        raise InputError("the commitment has rows of unequal length")
    return (np.frombuffer("".join(rows).encode(), np.int8) - ord("0")).reshape(len(rows), -1)


def to_bits(commitment: np.ndarray) -> bytes:
    """Unit after unit, eight cells a byte, highest bit first.

    >>> to_bits(np.array([[1, 0, 0], [0, 0, 1]]))
    b'\\x84'
    """
    return np.packbits(commitment == 1).tobytes()


def from_bits(bits: bytes, shape: tuple[int, int]) -> Commitment:
    """The inverse of `to_bits`."""
    require_bits(bits, shape)
    cells = np.unpackbits(np.frombuffer(bits, np.uint8), count=math.prod(shape))
    return cells.view(np.int8).reshape(shape)


def require_bits(bits: bytes, shape: tuple[int, int]) -> None:
    """Refuse `bits` that are too few or too many for a commitment of this shape."""
    if len(bits) != math.ceil(math.prod(shape) / 8):
        raise _misfit(shape)


def to_text(commitment: Commitment) -> str:
    """The bits, with each unit's padded to whole bytes so that alike units compress, in base64."""
    padded = np.pad(commitment, ((0, 0), (0, -commitment.shape[1] % 8)))
    return base64.b64encode(zlib.compress(to_bits(padded), 9)).decode()


def from_text(text: str, shape: tuple[int, int]) -> Commitment:
    """The inverse of `to_text`. It unpacks no more than `shape` needs."""
    n_units, n_periods = shape
    row_bytes = math.ceil(n_periods / 8)
    size = n_units * row_bytes
    try:
        bits = zlib.decompressobj().decompress(base64.b64decode(text, validate=True), size + 1)
    except (ValueError, zlib.error):
        raise InputError("the commitment is damaged") from None
    if len(bits) != size:
        raise _misfit(shape)
    return from_bits(bits, (n_units, 8 * row_bytes))[:, :n_periods].copy()


def _misfit(shape: tuple[int, int]) -> InputError:
    return InputError(f"the commitment is not one of {shape[0]} units and {shape[1]} periods")
