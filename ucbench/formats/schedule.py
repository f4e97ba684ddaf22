"""Schedule files: JSON, or CSV for spreadsheets.

A JSON file has the ``format`` ``ucbench-schedule``, its ``version``, and these keys::

    instance, fingerprint   what it was written for; reading it for other data gives a warning
    units                   the names, in the order of the rows
    commitment, power       one row a unit, and one value a period
    injections              on a grid: each one's series, by its name
    charge, discharge       with stores: each one's series, by its name
    prices, summary         optional: prices as in a price file, and figures such as the cost

A store that is left out stands idle, and an injection that is left out is as near to zero as it may
be. With scenarios, ``power`` is a list of tables, and each store and injection has a list of
series. There is still one ``commitment``.

In a CSV file, scenarios add a column that counts from 1. An injection has rows like a unit's, with
an empty ``commitment``, and a store's rows give its two rates::

    unit,scenario,period,commitment,power,charge,discharge,version
    coal,2,1,1,120.0,,,3
    battery,2,1,,,20.0,0.0,3

A name that a spreadsheet would take for a formula gets a leading ``'``, which reading removes. A
schedule for a known future can be read for an instance with scenarios, and only its commitment is
then used, with a warning. Output for any other number of scenarios than the instance's is refused.
"""

import json
import logging
from typing import Any

import numpy as np

from ucbench.errors import InputError
from ucbench.files import PathLike, write_atomic
from ucbench.formats.dispatch import RATES, named_series, schedule_from
from ucbench.formats.jsonfile import parse_json, require_version
from ucbench.formats.outputs import Kind, require_output
from ucbench.formats.prices import SCHEDULE_FORMAT, VERSIONS, PriceRecord
from ucbench.formats.schedule_csv import parse_schedule_table, schedule_table
from ucbench.formats.schema import Record, ScenarioSeries, ScenarioTable, Series, validated
from ucbench.formats.table.unit_names import UnitIndex
from ucbench.formats.text import brief, naming, read_text
from ucbench.formats.ucjl import is_solution, parse_solution
from ucbench.problem import Instance, Prices, Schedule, as_commitment
from ucbench.problem.arrays import Commitment, Floats
from ucbench.problem.shapes import check_shapes

_JSON = Kind.of_json("a schedule", SCHEDULE_FORMAT)
_CSV = Kind.matching(
    "a schedule", rb"\A(\xef\xbb\xbf)?unit,(scenario,)?period,commitment,power[a-z,]*,version\r?\n"
)


class _Schedule(Record):
    instance: str | None = None
    fingerprint: str | None = None
    units: list[str]
    commitment: list[Series]
    power: ScenarioTable | None = None
    injections: dict[str, ScenarioSeries] | None = None
    charge: dict[str, ScenarioSeries] | None = None
    discharge: dict[str, ScenarioSeries] | None = None


def schedule_kind(path: PathLike) -> Kind:
    """The kind of file that `write_schedule` writes to `path`."""
    return _CSV if str(path).lower().endswith(".csv") else _JSON


def write_schedule(
    path: PathLike,
    instance: Instance,
    schedule: Schedule,
    *,
    prices: Prices | None = None,
    summary: dict[str, Any] | None = None,
    force: bool = False,
) -> None:
    """Write a `schedule` of `instance` to `path`, at full precision: as ``.csv``, or else JSON.

    Only JSON holds `prices` and `summary`. A number in `summary` that is not finite becomes null.
    Without `force`, only a schedule is replaced.
    """
    check_shapes(instance, schedule)
    require_output(path, schedule_kind(path), force=force)
    if schedule_kind(path) is _CSV:
        write_atomic(path, schedule_table(instance, schedule))
        return
    document = {
        "format": SCHEDULE_FORMAT,
        "version": VERSIONS[-1],
        "instance": instance.name,
        "fingerprint": instance.fingerprint,
        "summary": json.loads(json.dumps(summary), parse_constant=lambda _: None),
        "prices": None if prices is None else PriceRecord.of(prices).model_dump(),
        "units": instance.fleet.names,
        "commitment": schedule.commitment.tolist(),
        "power": schedule.power.tolist(),
        **named_series(instance, schedule),
    }
    lines = (f" {json.dumps(name)}: {json.dumps(value)}" for name, value in document.items())
    write_atomic(path, "{\n" + ",\n".join(lines) + "\n}\n")


def read_schedule(
    path: PathLike, instance: Instance, *, encoding: str | None = None, decimal: str | None = None
) -> Schedule | Commitment:
    """A schedule, or a commitment if the file gives no power. Rows are matched by unit name.

    Parameters
    ----------
    path
        What `write_schedule` wrote, a CSV with the columns ``unit,1,2,...``, or a solution that
        UnitCommitment.jl wrote.
    instance
        If a JSON file was written for another, it is read with a warning.
    encoding, decimal
        Settle a doubt about a CSV file: a codec's name, and ``"point"`` or ``"comma"``.
    """
    text = read_text(path, encoding)
    with naming(path):
        if not text.lstrip().startswith(("{", "[")):
            return parse_schedule_table(text, instance, decimal)
        document = parse_json(text)
        if is_solution(document):
            return parse_solution(document, instance)
        require_version(document, SCHEDULE_FORMAT, *VERSIONS)
        given = validated(_Schedule, document)
        if given.fingerprint not in (None, instance.fingerprint):
            logging.getLogger("ucbench").warning(
                "%s was written for %s, whose data differ from those of %s.",
                path,
                given.instance,
                instance.name,
            )
        index = UnitIndex(instance)
        units = [index[name] for name in given.units]
        index.require_each_once(units)
        commitment = _in_order(given.commitment, "commitment", units, instance)
        if given.power is None:
            return as_commitment(commitment)
        several = any(isinstance(first, list) for row in given.power[:1] for first in row[:1])
        tables = given.power if several else [given.power]
        power = np.array([_in_order(table, "power", units, instance) for table in tables])
        named = {key: x for key in ("injections", *RATES) if (x := getattr(given, key)) is not None}
        return schedule_from(instance, commitment, power, named)


def _in_order(rows: list[list[float]], field: str, units: list[int], instance: Instance) -> Floats:
    if len(rows) != len(units):
        raise InputError(f"{field} has {len(rows)} rows for {len(units)} units")
    array = np.zeros(instance.shape)
    for g, row in zip(units, rows, strict=True):
        if len(row) != instance.n_periods:
            raise InputError(
                f"unit {brief(instance.fleet.names[g])}: {field} has {len(row)} periods, but "
                f"{instance.name} has {instance.n_periods}"
            )
        array[g] = row
    return array
