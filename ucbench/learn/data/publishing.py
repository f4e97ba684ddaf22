"""Datasets in the forms that other tools read."""

import hashlib
import logging
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from ucbench.files import PathLike, require_writable, write_atomic
from ucbench.formats.answers import REASON, in_worker
from ucbench.formats.outputs import require_output
from ucbench.formats.text import naming
from ucbench.learn.data.bundle import FILES, MANIFEST, write_bundle
from ucbench.learn.data.hub import require_pushable, upload
from ucbench.learn.data.problems import Shared
from ucbench.learn.data.replacing import DATASET, changes
from ucbench.learn.data.rows import Rows
from ucbench.learn.data.sources import open_rows
from ucbench.learn.data.tables import joined
from ucbench.suites import Suite

if TYPE_CHECKING:
    from datasets import DatasetDict


def load_dataset(suite: PathLike | Suite, source: PathLike | None = None) -> "DatasetDict":
    """Solved instances of a suite, as a Hugging Face ``DatasetDict`` with one entry a split.

    In a heuristic's process it has ``train`` and ``validation`` alone. So has a suite of operations
    in any process: a row is a week with its forecasts, its truth and the hindsight schedule.

    Its NumPy format keeps each column's type. Its torch format leaves out the ``flow_`` lists and
    any column with empty cells, unless you name the columns. ``concatenate_datasets``, and
    ``datasets.load_dataset`` of a download, give that library's plain ``Dataset``: on one, name the
    columns for torch, and give ``dtype=None`` to keep double precision in NumPy.

    Parameters
    ----------
    suite
        A suite, or else the folder of a dataset.
    source
        A folder that `generate_dataset` or `download_dataset` wrote, or a Hub name such as
        ``owner/name`` or ``owner/name@revision``. By default the shipped rows, or else those
        generated in the default folder. With ``UCBENCH_OFFLINE`` set, a Hub name is read from
        the cache.
    """
    import datasets

    from ucbench.learn.data.solved_rows import OpenSplits, SolvedRows

    rows, splits = _rows_to_hand_out(suite, source), {}
    for split, labels in rows.splits.items():
        state = hashlib.sha256(rows.about.suite.encode())  # `datasets` would hash every cell
        for x in labels:
            state.update(repr(x).encode() + x.prices.energy.tobytes() + x.prices.reserve.tobytes())
            state.update(b"".join(part.tobytes() for part in vars(x.prices.flows).values()))
        table = pa.concat_tables(joined(rows, split, Shared()))
        splits[split] = SolvedRows(
            table, split=datasets.NamedSplit(split), fingerprint=state.hexdigest()[:16]
        )
    return OpenSplits(splits) if in_worker() else datasets.DatasetDict(splits)


def _rows_to_hand_out(suite: PathLike | Suite, source: PathLike | None) -> Rows:
    rows = open_rows(suite, source)
    if in_worker():
        splits = " and ".join(rows.splits)
        logging.getLogger("ucbench").warning("the dataset has only %s here: %s", splits, REASON)
    return rows


def download_dataset(
    suite: PathLike | Suite, to: PathLike, source: PathLike | None = None, *, force: bool = False
) -> dict[str, int]:
    """Write a self-contained dataset that ``datasets.load_dataset(to)`` opens.

    ``data/SPLIT.parquet``
        The rows of `load_dataset`.
    ``fleet/units.parquet``, ``grid/grids.parquet``, ``history/weeks.parquet``
        What rows name by a key: a row for each unit, for each grid, and for each past week of an
        operation. ``datasets.load_dataset(to, "fleet")`` opens the first, and likewise the others.
        A grid lists its buses and lines in the order that the rows use, and a limit with one value
        holds in every period.
    ``README.md``
        The card, with the method, the columns, licences and credits. It ends in a hash of its
        text, which shows whether it was edited. A copy starts with a new card.
    ``NOTICE.md``
        The terms that must go with every copy of some suites' data. They are read from
        ``UCBENCH_DATA``, or else downloaded. Without them, nothing is written.
    ``dataset.json``
        The format's version, the suite's terms, and the number of rows.

    Parameters
    ----------
    suite, source
        As for `load_dataset`.
    to
        A folder that is new, empty, or holds such a dataset already, which is then replaced.
        Your other files stay. So does a card that you edited, if the suite and splits are the
        same: update its table of rows yourself. Otherwise such a card stops the writing.
    force
        Write into any folder but the source, and replace whatever is in the way.

    Returns
    -------
    dict
        The number of rows in each split.
    """
    folder, rows = Path(to), _rows_to_hand_out(suite, source)
    origin = source if rows.suite else suite
    with tempfile.TemporaryDirectory(prefix="ucbench-") as scratch:
        write_bundle(rows, staged := Path(scratch))
        require_output(folder / MANIFEST, DATASET, inputs=[f"{origin}/{MANIFEST}"], force=force)
        present = {x.name for x in folder.iterdir()} | {x for x in FILES if (folder / x).exists()}
        with naming(f"will not write in {to}"):
            written, outdated = changes(staged, folder, present, force)
        for file in written + outdated:
            require_writable(folder / file)
        for file in outdated:
            (folder / file).unlink()
        for file in written:  # the manifest is first, so that a second try may replace the rest
            write_atomic(folder / file, (staged / file).read_bytes())
    return {split: len(labels) for split, labels in rows.splits.items()}


def push_dataset(
    suite: PathLike | Suite,
    name: str,
    source: PathLike | None = None,
    *,
    private: bool = True,
    force: bool = False,
) -> str:
    """Upload what `download_dataset` writes to the Hugging Face Hub, and return the address.

    It is one commit, made by ``huggingface_hub``, which reads ``hf auth login``, ``HF_TOKEN`` and
    ``HF_ENDPOINT``. A request fails after 30 s of silence, or the seconds in
    ``HF_HUB_DOWNLOAD_TIMEOUT``.

    Parameters
    ----------
    suite, source
        As for `load_dataset`.
    name
        The repository, as ``owner/name``. It must be new, empty, or hold a ucbench dataset.
        Your edits to its card are kept.
    private
        Whether a new repository is private. If true, one that is public already is refused.
        A repository that exists keeps its visibility.
    force
        Push to any repository, and replace whatever is in the way.
    """
    require_pushable(name)
    rows = _rows_to_hand_out(suite, source)
    with tempfile.TemporaryDirectory(prefix="ucbench-") as folder:
        write_bundle(rows, Path(folder))
        return upload(Path(folder), name, private, force)
