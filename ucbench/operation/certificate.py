"""The decisions of an operation as compact text, from which anyone can recompute what was paid.

Exact outputs would take megabytes for a hundred weeks. So an output at an end of its range is kept
as such, and any other is rounded as coarsely as leaves the replayed cost within `TOLERANCE`.
"""

import base64
import binascii
import lzma
import math

import numpy as np

from ucbench.errors import InputError
from ucbench.operation.answers import Plan
from ucbench.operation.course import Course
from ucbench.problem import Operation
from ucbench.problem.arrays import Floats, Ints

TOLERANCE = 1e-5
"""The share by which a replayed cost may differ from the one that was paid."""

_OFF, _LOWEST, _HIGHEST, _FIRST_AMOUNT = range(4)  # the codes of an output
_FINENESSES = range(0, 42, 2)  # an amount is a multiple of 2 to the power of minus this, in MW
_CODE = np.dtype("<u8")


def pack(course: Course) -> str:
    """The certificate of a course that has ended."""
    paid = cost_of(course)
    for fineness in _FINENESSES:
        codes = _codes(course, fineness)
        replayed = cost_of(_replayed(course.operation, codes, fineness))
        if math.isclose(replayed, paid, rel_tol=TOLERANCE / 2):  # the rest is for other machines
            break
    planes = codes.astype(_CODE).reshape(-1, 1).view(np.uint8).T  # most planes are all zero
    return base64.b64encode(lzma.compress(bytes([fineness]) + planes.tobytes())).decode()


def replay(operation: Operation, certificate: str) -> Course:
    """Operate by a certificate's decisions. Raises `InputError` if it is not of this operation."""
    shape = operation.n_units + 2 * len(operation.stores), operation.n_periods
    size = 1 + math.prod(shape) * _CODE.itemsize
    try:
        packed = base64.b64decode(certificate, validate=True)
        raw = lzma.LZMADecompressor().decompress(packed, max_length=size + 1)
    except (binascii.Error, ValueError, lzma.LZMAError):
        raw = b""
    if len(raw) != size:
        raise InputError(f"the decisions are damaged, or not those of {operation.name}")
    planes = np.frombuffer(raw, np.uint8, offset=1).reshape(_CODE.itemsize, -1)
    codes = planes.T.copy().view(_CODE).reshape(shape).astype(np.int64)
    return _replayed(operation, codes, raw[0])


def cost_of(course: Course) -> float:
    """The sum of the periods' costs."""
    return math.fsum(step.cost for step in course.steps)


def _codes(course: Course, fineness: int) -> Ints:
    """A row for each unit, then for each store's charge, and then for its discharge."""
    steps, stores = course.steps, course.operation.stores
    on = np.column_stack([x.state.plant.on for x in steps])
    output = np.column_stack([[*x.state.plant.output, *x.charge, *x.discharge] for x in steps])
    low = np.column_stack([x.low for x in steps])
    high = np.column_stack([x.high for x in steps])
    low = np.vstack([low, np.zeros(stores.max_charge.shape), np.zeros(stores.max_charge.shape)])
    high = np.vstack([high, stores.max_charge, stores.max_discharge])
    codes = _FIRST_AMOUNT + np.rint(np.ldexp(output, fineness)).astype(np.int64)
    codes[np.isclose(output, high, rtol=1e-12, atol=0)] = _HIGHEST
    codes[np.isclose(output, low, rtol=1e-12, atol=0)] = _LOWEST
    codes[: len(on)][~on] = _OFF
    return codes


def _replayed(operation: Operation, codes: Ints, fineness: int) -> Course:
    course, n_units = Course(operation), operation.n_units
    on, reach = codes[:n_units] != _OFF, int(course.simulator.notice.max()) + 1
    wishes: Floats = np.ldexp(codes - _FIRST_AMOUNT, -fineness)
    wishes[codes < _HIGHEST], wishes[codes == _HIGHEST] = 0.0, np.inf
    power, charge, discharge = np.split(wishes, [n_units, n_units + len(operation.stores)])
    for t in range(operation.n_periods):
        course.take(Plan(on[:, t : t + reach], power[:, t], charge[:, t], discharge[:, t]))
    return course
