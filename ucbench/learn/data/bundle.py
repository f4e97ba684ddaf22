"""A self-contained dataset: a folder with instances, fleets, solutions and a card."""

import json
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pydantic import Field

from ucbench.errors import InputError
from ucbench.files import atomic_path, write_atomic
from ucbench.formats import commitments
from ucbench.formats.answers import is_withheld, withheld
from ucbench.formats.jsonfile import read_json, require_version
from ucbench.formats.labels import (
    FLOW_COLUMNS,
    SCENARIO_COLUMNS,
    SPLITS,
    Label,
    checked_batches,
    label_from,
    opened,
    schema_in,
)
from ucbench.formats.schema import validated
from ucbench.formats.text import naming
from ucbench.learn.data.card import card
from ucbench.learn.data.grids import WIRING_SCHEMA
from ucbench.learn.data.problems import (
    GROUPS,
    SERIES_SCHEMA,
    WEEK_GROUPS,
    Shared,
    instance_from,
    scenario_schema,
)
from ucbench.learn.data.rows import AboutSuite, Rows
from ucbench.learn.data.store import WrongInstance
from ucbench.learn.data.tables import (
    DATED_SCHEMA,
    EXTRAS,
    FIXED_SCHEMA,
    SCHEMA,
    STORED,
    UNIT_SCHEMA,
    joined,
    schema_of,
    unit_table,
)
from ucbench.learn.data.weeks import HISTORY_SCHEMA, OUTPUTS, histories_from, history_table
from ucbench.problem import Fleet, Instance, Schedule, Unit, as_commitment

FORMAT, VERSION = "ucbench-dataset", 5
"""Version 4 made ``start_day`` text and added ``gap``, and version 5 added operations."""
MANIFEST, CARD, NOTICE = "dataset.json", "README.md", "NOTICE.md"
UNITS, GRIDS, HISTORY = "fleet/units.parquet", "grid/grids.parquet", "history/weeks.parquet"
split_file = "data/{}.parquet".format
FILES = (MANIFEST, CARD, NOTICE, GRIDS, HISTORY, UNITS, *map(split_file, SPLITS))
_PROBLEM_COLUMNS = {"instance", "fleet", "balance", "ramping", "scenarios"}
_PROBLEM_COLUMNS |= {x for group in (SERIES_SCHEMA, *GROUPS, *WEEK_GROUPS) for x in group.names}
_PROBLEM_COLUMNS -= set(OUTPUTS)
_LABEL_COLUMNS = [*STORED, *FLOW_COLUMNS.names, *SCENARIO_COLUMNS.names, "flow_full", "converged"]
_PARQUET: dict[str, Any] = {"compression": "zstd", "write_page_checksum": True}


class _Manifest(AboutSuite):
    version: int
    rows: dict[Literal["train", "validation", "test", "shift"], Annotated[int, Field(ge=1)]]


def is_bundle(folder: Path) -> bool:
    return (folder / MANIFEST).is_file()


def write_bundle(rows: Rows, folder: Path) -> None:
    """Write every file into `folder`, which is empty."""
    if notice := rows.notice():
        write_atomic(folder / NOTICE, notice)
    shared, schema = Shared(), schema_of(rows)
    for split in rows.splits:
        with (
            atomic_path(folder / split_file(split)) as scratch,
            pq.ParquetWriter(scratch, schema, **_PARQUET) as writer,
        ):
            for table in joined(rows, split, shared):
                writer.write_table(table)
    tables = {UNITS: unit_table(shared.fleets)}
    if shared.wirings:
        tables[GRIDS] = pa.Table.from_pylist(list(shared.wirings.values()), WIRING_SCHEMA)
    if shared.histories:
        tables[HISTORY] = history_table(shared.histories)
    for file, table in tables.items():
        with atomic_path(folder / file) as scratch:
            pq.write_table(table, scratch, **_PARQUET)
    write_atomic(folder / CARD, card(rows, NOTICE if notice else None))
    about = {name: getattr(rows.about, name) for name in AboutSuite.model_fields}
    counts = {split: len(labels) for split, labels in rows.splits.items()}
    manifest = {"format": FORMAT, "version": VERSION, **about, "rows": counts}
    write_atomic(folder / MANIFEST, json.dumps(manifest, indent=1) + "\n")


def read_manifest(folder: Path) -> _Manifest:
    document = read_json(folder / MANIFEST)
    with naming(folder / MANIFEST):
        require_version(document, FORMAT, *range(1, VERSION + 1))
        return validated(_Manifest, document)


class DatasetFolder:
    """The content of a folder that `write_bundle` wrote. It needs no suite."""

    def __init__(self, folder: Path) -> None:
        self.about = manifest = read_manifest(folder)
        self.labels: list[Label] = []
        self._problems: dict[tuple[str, int], pa.RecordBatch] = {}  # which stay compact
        self._outputs: dict[tuple[str, int], pa.RecordBatch] = {}
        self._shared = Shared(
            _read_fleets(folder / UNITS),
            {row["grid"]: row for row in _rows_in(folder / GRIDS, WIRING_SCHEMA)},
            histories_from(_rows_in(folder / HISTORY, HISTORY_SCHEMA)),
        )
        self._folder = folder
        counts = {split: n for split, n in manifest.rows.items() if not is_withheld(split)}
        if manifest.rows and not counts:
            raise withheld(f"every row of {manifest.suite}")
        for split, count in counts.items():
            with opened(folder / split_file(split)) as file:
                if file.metadata.num_rows != count:
                    raise InputError(f"has {file.metadata.num_rows} rows, not {count}")
                for batch in checked_batches(file, _schema_in(file, manifest.version)):
                    self._take(batch, split)

    def notice(self) -> bytes | None:
        """The text that must go with every copy, if the folder has one."""
        path = self._folder / NOTICE
        return path.read_bytes() if path.is_file() else None

    def instance(self, label: Label) -> Instance:
        (problem,) = self._problems[label.split, label.index].to_pylist()
        place = f"{label.split}/{label.index}"
        try:
            instance = instance_from(problem, self._shared)
        except InputError as error:
            raise WrongInstance(f"the row {place} holds no instance: {error}") from None
        if instance.fingerprint != label.fingerprint or instance.shape != label.commitment.shape:
            raise WrongInstance(f"the fleet or series of the row {place} are not what was solved")
        return instance

    def schedule(self, label: Label) -> Schedule | None:
        """That of a row of an operation. Other rows hold no outputs."""
        if (outputs := self._outputs.get((label.split, label.index))) is None:
            return None
        with naming(f"the schedule of the row {label.split}/{label.index}"):
            return Schedule(label.commitment, **outputs.to_pylist()[0])

    def _take(self, batch: pa.RecordBatch, split: str) -> None:
        present = batch.schema.names
        problems = batch.select([x for x in present if x in _PROBLEM_COLUMNS])
        outputs = batch.select([x for x in present if x in OUTPUTS])
        labels = batch.select([x for x in _LABEL_COLUMNS if x in present])
        days = batch["start_day"].cast(pa.date32()).to_pylist()
        for k, row in enumerate(labels.to_pylist()):
            with naming(f"index {row['index']}"):
                if row["split"] != split:
                    raise InputError(f"is not of the split {split}")
                row["commitment_bits"] = commitments.to_bits(
                    as_commitment(_table(batch["commitment"][k]))
                )
                if "fractional_levels" in present and batch["fractional_levels"][k].is_valid:
                    row["fractional_bytes"] = _table(batch["fractional_levels"][k]).tobytes()
                label = label_from(row | {"start_day": days[k]})
            self.labels.append(label)
            self._problems[split, label.index] = problems.slice(k, 1)
            if outputs.num_columns:
                self._outputs[split, label.index] = outputs.slice(k, 1)


def _schema_in(file: pq.ParquetFile, version: int) -> pa.Schema:
    present = file.schema_arrow.names
    base = SCHEMA if version > 3 else DATED_SCHEMA
    if "history" in present:
        return schema_in(file, base, (*EXTRAS, *WEEK_GROUPS))
    scenarios = scenario_schema([group for group in GROUPS if group.names[0] in present])
    return schema_in(file, base, (*EXTRAS, *GROUPS, scenarios))


def _rows_in(path: Path, schema: pa.Schema) -> Iterator[dict[str, Any]]:
    """Those of a file that only some datasets have."""
    if path.exists():
        with opened(path) as file:
            for batch in checked_batches(file, schema):
                yield from batch.to_pylist()


def _table(cell: pa.ListScalar) -> np.ndarray:
    units = cell.values
    cells = units.flatten().to_numpy(zero_copy_only=False)
    if not len(cells) or units.null_count or len(units.value_lengths().unique()) != 1:
        raise InputError("the commitment is not a table of units by periods")
    return cells.reshape(len(units), -1)


def _read_fleets(path: Path) -> dict[str, Fleet]:
    units = defaultdict(list)
    with opened(path) as file:
        for batch in checked_batches(file, schema_in(file, UNIT_SCHEMA, [FIXED_SCHEMA])):
            for row in batch.to_pylist():
                units[row.pop("fleet")].append(Unit(**row))
        return {key: Fleet(members) for key, members in units.items()}
