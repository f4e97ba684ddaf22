"""Price files: JSON with the lists ``energy`` and ``reserve``."""

import json
from typing import Any

from pydantic import ConfigDict

from ucbench.errors import InputError
from ucbench.files import PathLike, write_atomic
from ucbench.formats.jsonfile import read_json, require_version
from ucbench.formats.schema import Record, Series, validated
from ucbench.formats.text import naming
from ucbench.problem import Prices

FORMAT, VERSION = "ucbench-prices", 1
SCHEDULE_FORMAT, SCHEDULE_VERSION = "ucbench-schedule", 1


class _Prices(Record):
    model_config = ConfigDict(extra="forbid")  # a misspelt reserve must not become zero

    format: str = FORMAT
    version: int = VERSION
    energy: Series
    reserve: Series | None = None


def read_prices(path: PathLike) -> Prices:
    """The prices in a price file, or in a schedule that was saved with them."""
    document = read_json(path)
    with naming(path):
        if document.get("format") == SCHEDULE_FORMAT:
            require_version(document, SCHEDULE_FORMAT, SCHEDULE_VERSION)
            if document.get("prices") is None:
                raise InputError("is a schedule without prices")
            document = document["prices"]
        elif "format" in document or "version" in document:
            require_version(document, FORMAT, VERSION)
        given = validated(_Prices, document)
        if not given.energy:
            raise InputError("energy is empty")
        return Prices(given.energy, given.reserve)


def write_prices(path: PathLike, prices: Prices) -> None:
    """Write `prices` at full precision."""
    document = {"format": FORMAT, "version": VERSION, **prices_document(prices)}
    write_atomic(path, json.dumps(document) + "\n")


def prices_document(prices: Prices) -> dict[str, Any]:
    return {"energy": prices.energy.tolist(), "reserve": prices.reserve.tolist()}
