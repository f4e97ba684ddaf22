"""Solved instances in Parquet shards, named ``SPLIT-NNNNN.parquet``.

A row says which instance it solves, but holds none of its data. A shard has the columns of
`SCHEMA`, and those of `EXTRAS` that its rows need, and `Label` explains them. The key ``ucbench``
of the schema's metadata holds JSON with the ``format``, its ``version`` and the ``suite``.
"""

import datetime
import json
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ucbench.errors import InputError
from ucbench.files import atomic_path
from ucbench.formats import commitments
from ucbench.formats.answers import is_withheld, require_open
from ucbench.formats.jsonfile import parse_json, require_version
from ucbench.formats.prices import FLOW_PARTS, price_arrays, prices_from
from ucbench.formats.text import naming
from ucbench.problem import Prices
from ucbench.problem.arrays import Commitment, Floats
from ucbench.problem.limits import MAX_CELLS

FORMAT = "ucbench-labels"
VERSIONS = 1, 2, 3  # all are read, and the last is written
SPLITS = ("train", "validation", "test", "shift")
REFERENCE_SPLITS = ("test", "shift")
SHIPPED = Path(__file__).resolve().parents[1] / "data"

SCHEMA = pa.schema(
    [
        ("split", pa.string()),
        ("index", pa.int64()),
        ("fingerprint", pa.string()),
        ("start_day", pa.date32()),
        ("seed", pa.int64()),
        ("cost", pa.float64()),
        ("lower_bound", pa.float64()),
        ("energy_price", pa.list_(pa.float64())),
        ("reserve_price", pa.list_(pa.float64())),
        ("seconds", pa.float64()),
        ("heuristic", pa.string()),
        ("n_units", pa.int64()),
        ("commitment_bits", pa.binary()),
    ]
)
_FLOW_INDICES = ("line", "outage", "period", "direction", "unit")
FLOW_COLUMNS = pa.schema(
    [
        *((f"flow_{name}", pa.list_(pa.int32())) for name in _FLOW_INDICES),
        ("flow_price", pa.list_(pa.float64())),
    ]
)
MASTER_COLUMNS = pa.schema([("converged", pa.bool_()), ("fractional_bytes", pa.binary())])
SCENARIO_COLUMNS = pa.schema(
    [("price_scenarios", pa.int64()), ("flow_scenario", pa.list_(pa.int32()))]
)
FULL_COLUMNS = pa.schema([("flow_full", pa.list_(pa.int32()))])
EXTRAS = (FLOW_COLUMNS, MASTER_COLUMNS, SCENARIO_COLUMNS, FULL_COLUMNS)
"""A file has all the columns of such a group, or none."""

LEVELS = 255  # a fractional commitment is stored in this many steps
_WHOLE = 1e-6
_PRICE_COLUMNS = {"energy": "energy_price", "reserve": "reserve_price"}
_PRICE_COLUMNS |= {part: f"flow_{part}" for part in FLOW_PARTS}
_OPTIONAL = (
    "start_day",
    "seed",
    "initial_output",
    "fixed",
    "fractional_levels",
    *MASTER_COLUMNS.names,
)
_BATCH_ROWS = 128
_SHARD = re.compile(rf"({'|'.join(SPLITS)})-([0-9]{{5,9}})\.parquet")


@dataclass(frozen=True, eq=False)
class Label:
    """One solved instance. The commitment proves `cost`, and the prices prove `lower_bound`.

    Attributes
    ----------
    split, index, fingerprint, start_day, seed
        Which instance of the suite it is.
    cost
        Of the commitment's cheapest dispatch.
    prices
        With scenarios, each has its own. On a grid, `flows` has every row that was active in the
        master, even at a price of zero.
    seconds, heuristic
        How long the solve took, and what found the commitment.
    commitment_bits
        Unit after unit, eight cells a byte, highest bit first.
    converged
        Whether the prices were proven to have converged, or None if that was not recorded. That is
        to 1e-5, or to 1e-6 for a reference bound without scenarios.
    fractional_bytes
        The master's commitment at those prices, unit after unit, as `quantised` gives it.
    """

    split: str
    index: int
    fingerprint: str
    start_day: datetime.date | None
    seed: int | None
    cost: float
    lower_bound: float
    prices: Prices
    seconds: float
    heuristic: str
    n_units: int
    commitment_bits: bytes
    converged: bool | None = None
    fractional_bytes: bytes | None = None

    def __post_init__(self) -> None:
        cells = self.n_units * self.n_periods
        if not 0 < cells <= MAX_CELLS:
            raise InputError("the commitment does not fit the numbers of units and prices")
        commitments.require_bits(self.commitment_bits, (self.n_units, self.n_periods))
        if self.fractional_bytes is not None and len(self.fractional_bytes) != cells:
            raise InputError("the fractional commitment does not fit the commitment")
        if not np.isfinite([self.cost, self.lower_bound, self.seconds]).all():
            raise InputError("cost, lower_bound and seconds must be finite")
        if self.split not in SPLITS:
            raise InputError(f"the split must be one of {', '.join(SPLITS)}")

    @property
    def n_periods(self) -> int:
        """The number of periods."""
        return self.prices.energy.shape[-1]

    @property
    def commitment(self) -> Commitment:
        """Units by periods."""
        return commitments.from_bits(self.commitment_bits, (self.n_units, self.n_periods))

    @property
    def fractional_levels(self) -> np.ndarray | None:
        """Units by periods, from 0 to `LEVELS`. None if the row has no fractional commitment."""
        if self.fractional_bytes is None:
            return None
        return np.frombuffer(self.fractional_bytes, np.uint8).reshape(self.n_units, -1)

    @property
    def fractional(self) -> Floats | None:
        """The same, from 0 to 1."""
        levels = self.fractional_levels
        return None if levels is None else levels / LEVELS


def quantised(fractional: Floats) -> bytes:
    """A byte a cell, from 0 to `LEVELS`. Only a cell that is whole gets one of those two.

    >>> list(quantised(np.array([[0, 1e-4, 0.2, 0.9999, 1]])))
    [0, 1, 51, 254, 255]
    """
    levels = np.rint(LEVELS * fractional).clip(1, LEVELS - 1)
    levels[fractional <= _WHOLE], levels[fractional >= 1 - _WHOLE] = 0, LEVELS
    return levels.astype(np.uint8).tobytes()


def shard_path(folder: Path, split: str, number: int) -> Path:
    return folder / f"{split}-{number:05}.parquet"


def shards(folder: Path, split: str | None = None) -> list[Path]:
    """The shards in `folder`, in order: those of one split, or all."""
    found = (_SHARD.fullmatch(path.name) for path in folder.glob("*.parquet"))
    keys = sorted((x[1], int(x[2]), x[0]) for x in found if x and split in (None, x[1]))
    return [folder / name for *_, name in keys]


def open_shards(paths: Sequence[Path]) -> list[Path]:
    """Those of the shards that this process may read."""
    return [path for path in paths if not is_withheld(path.name.partition("-")[0])]


def schema_for(labels: Sequence[Label]) -> pa.Schema:
    """`SCHEMA`, with those groups of `EXTRAS` that some label needs."""
    fields = list(SCHEMA)
    if any(len(x.prices.flows) for x in labels):
        fields += FLOW_COLUMNS
    if any(x.converged is not None or x.fractional_bytes is not None for x in labels):
        fields += MASTER_COLUMNS
    if any(x.prices.n_scenarios > 1 for x in labels):
        fields += SCENARIO_COLUMNS
    if any(x.prices.flows.full.any() for x in labels):
        fields += FULL_COLUMNS
    return pa.schema(fields)


def schema_in(file: pq.ParquetFile, base: pa.Schema, groups: Sequence[pa.Schema]) -> pa.Schema:
    """`base`, with each of the `groups` of which the file has any column."""
    present = set(file.schema_arrow.names)
    return pa.unify_schemas([base, *(x for x in groups if present & set(x.names))])


def label_table(labels: Sequence[Label], schema: pa.Schema) -> pa.Table:
    """The labels, in a schema from `schema_for`."""
    columns = {name: [getattr(x, name, None) for x in labels] for name in schema.names}
    parts = [price_arrays(x.prices) for x in labels]
    for part, name in _PRICE_COLUMNS.items():  # series are stored scenario after scenario
        columns[name] = [each[part].ravel().tolist() if part in each else [] for each in parts]
    columns["price_scenarios"] = [x.prices.n_scenarios for x in labels]
    return pa.table(columns, schema=schema)


def write_labels(path: Path, suite: str, labels: Sequence[Label], level: int = 3) -> None:
    """Write one shard atomically. `level` is Zstandard's."""
    header = json.dumps({"format": FORMAT, "version": VERSIONS[-1], "suite": suite})
    table = label_table(labels, schema_for(labels)).replace_schema_metadata({"ucbench": header})
    with atomic_path(path) as scratch:
        pq.write_table(
            table,
            scratch,
            compression="zstd",
            compression_level=level,
            use_dictionary=False,
            write_statistics=False,
            write_page_checksum=True,
        )


@contextmanager
def opened(path: Path) -> Iterator[pq.ParquetFile]:
    """A Parquet file. Whatever goes wrong while it is read is an InputError that names it."""
    with naming(path):
        try:
            with pq.ParquetFile(path, page_checksum_verification=True) as file:
                yield file
        except (pa.ArrowException, OSError, OverflowError, UnicodeError) as error:
            raise InputError(f"cannot be read as Parquet: {str(error).strip()[:200]}") from None


def suite_named_in(path: Path) -> str:
    """The name of a shard's suite."""
    with opened(path) as file:
        return _suite(file)


def read_fingerprints(path: Path) -> list[str]:
    """Which instances a shard solves, without the cost of reading the answers."""
    name = "fingerprint"
    with opened(path) as file:
        _suite(file)
        batches = checked_batches(file, pa.schema([SCHEMA.field(name)]))
        return [cell for batch in batches for cell in batch[name].to_pylist()]


def read_labels(path: Path) -> list[Label]:
    """The rows of one shard."""
    labels = []
    with opened(path) as file:
        _suite(file)
        for batch in checked_batches(file, schema_in(file, SCHEMA, EXTRAS)):
            for row in batch.to_pylist():
                with naming(f"index {row['index']}"):
                    labels.append(label_from(row))
    return labels


def label_from(row: dict[str, Any]) -> Label:
    """The label in a row of `SCHEMA`, perhaps with `EXTRAS`."""
    require_open(row["split"])
    parts = {part: row.pop(name) for part, name in _PRICE_COLUMNS.items() if name in row}
    if not parts.get("full"):  # a row that needs none has an empty list
        parts.pop("full", None)
    if (count := row.pop("price_scenarios", 1)) == 1:
        parts.pop("scenario", None)
    else:
        for name in ("energy", "reserve"):
            if count < 1 or not parts[name] or len(parts[name]) % count:
                raise InputError(f"the {name} prices are not those of {count} scenarios")
            parts[name] = np.reshape(parts[name], (count, -1))
    return Label(prices=prices_from(parts), **row)


def checked_batches(file: pq.ParquetFile, schema: pa.Schema) -> Iterator[pa.RecordBatch]:
    """The columns that `schema` names, which must be of its types and have no gaps."""
    for field in schema:
        if file.schema_arrow.get_field_index(field.name) < 0:
            raise InputError(f"has no column {field.name}")
        if (found := file.schema_arrow.field(field.name).type) != field.type:
            raise InputError(f"the column {field.name} holds {found}, not {field.type}")
    for batch in file.iter_batches(_BATCH_ROWS, columns=schema.names, use_threads=False):
        for name in schema.names:
            if batch[name].null_count and name not in _OPTIONAL:
                raise InputError(f"the column {name} has empty cells")
        yield batch


def _suite(file: pq.ParquetFile) -> str:
    header = parse_json((file.schema_arrow.metadata or {}).get(b"ucbench", b"{}").decode())
    require_version(header, FORMAT, *VERSIONS)
    return str(header.get("suite"))
