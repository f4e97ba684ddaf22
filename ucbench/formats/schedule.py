"""Schedule files: JSON, or CSV for spreadsheets."""

import json
import logging
from typing import Any

import numpy as np

from ucbench.errors import InputError
from ucbench.files import PathLike, write_atomic
from ucbench.formats.injections import injection_array, named_injections
from ucbench.formats.jsonfile import parse_json, require_version
from ucbench.formats.prices import GRID_VERSION, SCHEDULE_FORMAT, VERSION, prices_document
from ucbench.formats.schedule_csv import parse_schedule_table, schedule_table
from ucbench.formats.schema import Record, Series, validated
from ucbench.formats.table.unit_names import UnitIndex
from ucbench.formats.text import brief, naming, read_text
from ucbench.problem import Instance, Prices, Schedule, as_commitment
from ucbench.problem.arrays import Commitment, Floats
from ucbench.problem.shapes import check_shapes


class _Schedule(Record):
    instance: str | None = None
    fingerprint: str | None = None
    units: list[str]
    commitment: list[Series]
    power: list[Series] | None = None
    injections: dict[str, Series] | None = None


def write_schedule(
    path: PathLike,
    instance: Instance,
    schedule: Schedule,
    *,
    prices: Prices | None = None,
    summary: dict[str, Any] | None = None,
) -> None:
    """Write a `schedule` of `instance` to `path`, at full precision: as ``.csv``, or else JSON.

    Only JSON holds `prices` and `summary`. A number in `summary` that is not finite becomes null.
    """
    check_shapes(instance, schedule)
    if str(path).lower().endswith(".csv"):
        write_atomic(path, schedule_table(instance, schedule))
        return
    injections = named_injections(instance, schedule)
    has_flows = prices is not None and len(prices.flows) > 0
    document = {
        "format": SCHEDULE_FORMAT,
        "version": GRID_VERSION if has_flows or injections is not None else VERSION,
        "instance": instance.name,
        "fingerprint": instance.fingerprint,
        "summary": json.loads(json.dumps(summary), parse_constant=lambda _: None),
        "prices": None if prices is None else prices_document(prices),
        "units": instance.fleet.names,
        "commitment": schedule.commitment.tolist(),
        "power": schedule.power.tolist(),
    }
    if injections is not None:
        document["injections"] = injections
    lines = (f" {json.dumps(name)}: {json.dumps(value)}" for name, value in document.items())
    write_atomic(path, "{\n" + ",\n".join(lines) + "\n}\n")


def read_schedule(
    path: PathLike, instance: Instance, *, encoding: str | None = None, decimal: str | None = None
) -> Schedule | Commitment:
    """A schedule, or a commitment if the file gives no power. Rows are matched by unit name.

    Parameters
    ----------
    path
        What `write_schedule` wrote, or a CSV with the columns ``unit,1,2,...``.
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
        require_version(document, SCHEDULE_FORMAT, VERSION, GRID_VERSION)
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
        power = _in_order(given.power, "power", units, instance)
        if given.injections is None:
            return Schedule(commitment, power)
        return Schedule(commitment, power, injection_array(instance, given.injections))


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
