"""Messages between referee and worker: a JSON header, then plain arrays. Never pickles."""

import json
import math
import struct
from dataclasses import dataclass, field, fields
from functools import lru_cache
from typing import IO, Any

import numpy as np

from ucbench.errors import UcbenchError
from ucbench.garbage import uncollected
from ucbench.problem import Fleet, Instance, Store, Unit
from ucbench.problem.fleet import with_origin
from ucbench.problem.grid import grid_arrays, grid_from_arrays
from ucbench.problem.limits import MAX_CELLS
from ucbench.problem.scenarios import UNCERTAIN_SERIES
from ucbench.problem.stores import SERIES as STORE_SERIES

_PREFIX = struct.Struct("<4sI")
_MAGIC = b"UCB1"
_MAX_HEADER = 256 * 2**20
_MAX_ARRAYS = 48
_DTYPES: dict[str, np.dtype[Any]] = {"f8": np.dtype("<f8"), "i1": np.dtype("i1")}
END_OF_OUTPUT = b"\0end of run\0"  # what the worker prints after each run
_STORE_FIELDS = ("initial_level", *STORE_SERIES)


class MessageError(UcbenchError):
    """A message that the other side cannot have meant."""


class Closed(MessageError, EOFError):
    """The stream has ended."""


@dataclass(frozen=True, eq=False)
class Message:
    kind: str
    data: dict[str, Any] = field(default_factory=dict)
    arrays: dict[str, np.ndarray] = field(default_factory=dict)

    def get(self, key: str, kind: Any) -> Any:
        """A field, which must be of this type."""
        value = self.arrays.get(key) if kind is np.ndarray else self.data.get(key)
        if not isinstance(value, kind):
            raise MessageError(f"a {self.kind!r} message has no usable {key!r}")
        return value


def encode(message: Message) -> bytes:
    codes = {name: "i1" if x.dtype == np.int8 else "f8" for name, x in message.arrays.items()}
    layout = [[name, codes[name], list(x.shape)] for name, x in message.arrays.items()]
    header = json.dumps([message.kind, message.data, layout]).encode()
    body = [x.astype(_DTYPES[codes[name]]).tobytes() for name, x in message.arrays.items()]
    return b"".join([_PREFIX.pack(_MAGIC, len(header)), header, *body])


def decode(stream: IO[bytes]) -> Message:
    """The next message. Raises `Closed` if the stream ends first, even midway."""
    magic, size = _PREFIX.unpack(_read(stream, _PREFIX.size))
    if magic != _MAGIC or size > _MAX_HEADER:
        raise MessageError("the stream does not hold a message")
    try:
        kind, data, layout = json.loads(_read(stream, size))
        if not (isinstance(kind, str) and isinstance(data, dict) and len(layout) <= _MAX_ARRAYS):
            raise ValueError("wrong parts")
        arrays = {}
        for name, code, shape in layout:
            if not all(type(n) is int and n >= 0 for n in shape) or math.prod(shape) > MAX_CELLS:
                raise ValueError("wrong shape")
            raw = _read(stream, math.prod(shape) * _DTYPES[code].itemsize)
            arrays[name] = np.frombuffer(raw, _DTYPES[code]).reshape(shape)
    except (ValueError, TypeError, KeyError, RecursionError, OverflowError) as error:
        raise MessageError(f"a message is malformed: {error}") from None
    return Message(kind, data, arrays)


def _read(stream: IO[bytes], size: int) -> bytes:
    raw = stream.read(size)
    if len(raw) < size:
        raise Closed("the stream has ended")
    return raw


@lru_cache(maxsize=2)
def pack_fleet(fleet: Fleet) -> str:
    """With its origin, if that is another, by which trained models know it."""
    fleets = dict.fromkeys([fleet, fleet.origin])
    return json.dumps(
        [[{x.name: getattr(u, x.name) for x in fields(u)} for u in y] for y in fleets]
    )


@lru_cache(maxsize=2)
def unpack_fleet(text: str) -> Fleet:
    fleet, *origin = (Fleet(Unit(**values) for values in units) for units in json.loads(text))
    return with_origin(fleet, *origin) if origin else fleet


def pack_instance(instance: Instance) -> Message:
    """An array is sent once if all scenarios share it, and else with an axis of them in front."""
    parts = [_parts(scenario) for scenario in instance.scenarios]
    arrays = {key: x for key, x in parts[0].items() if isinstance(x, np.ndarray)}
    varying = [
        key for key, x in arrays.items() if not all(np.array_equal(x, y[key]) for y in parts[1:])
    ]
    arrays |= {key: np.array([each[key] for each in parts]) for key in varying}
    data = {
        "name": instance.name,
        "fleet": pack_fleet(instance.fleet),
        "rules": {key: getattr(instance, key) for key in ("balance", "ramping", "period_hours")},
        "scenarios": [scenario.name for scenario in instance.scenarios],
        "stores": [(store.name, store.bus) for store in instance.stores],
        "others": {key: x for key, x in parts[0].items() if key not in arrays},
        "varying": varying,
    }
    return Message("instance", data, arrays | {"weights": instance.weights})


def _parts(scenario: Instance) -> dict[str, Any]:
    parts = {f"store_{field}": getattr(scenario.stores, field) for field in _STORE_FIELDS}
    if (grid := scenario.grid) is None:
        return parts | {key: getattr(scenario, key) for key in UNCERTAIN_SERIES}
    sheds = grid.flexible.bus[grid.flexible.sheds]  # which only some scenarios would list
    return parts | grid_arrays(grid) | {"sheds": sheds, "reserve": scenario.reserve}


@uncollected()
def unpack_instance(message: Message, kind: type[Instance] = Instance) -> Instance:
    """The inverse of `pack_instance`, which builds each scenario as a `kind`."""
    data, scenarios = message.data, []
    fleet = unpack_fleet(message.get("fleet", str))
    for s, name in enumerate(message.get("scenarios", list)):
        parts = data["others"] | message.arrays | {x: message.arrays[x][s] for x in data["varying"]}
        stores = [
            Store(*place, **{field: parts[f"store_{field}"][k] for field in _STORE_FIELDS})
            for k, place in enumerate(data["stores"])
        ]
        series = {key: parts.get(key) for key in UNCERTAIN_SERIES}
        grid = grid_from_arrays(parts) if "buses" in parts else None
        scenarios.append(
            kind(fleet, name=name, grid=grid, stores=stores, **series, **data["rules"])
        )
    return Instance.from_scenarios(scenarios, message.arrays["weights"], name=data["name"])
