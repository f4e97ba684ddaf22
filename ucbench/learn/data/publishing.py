"""Datasets in the forms that other tools read."""

import hashlib
import logging
import os
import secrets
import shutil
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.formats.answers import REASON, in_worker
from ucbench.learn.data.bundle import FILES, is_bundle, read_manifest, write_bundle
from ucbench.learn.data.hub import require_pushable, upload
from ucbench.learn.data.rows import Rows
from ucbench.learn.data.sources import open_rows
from ucbench.learn.data.tables import Shared, joined
from ucbench.suites import Suite

if TYPE_CHECKING:
    from datasets import DatasetDict


def load_dataset(suite: PathLike | Suite, source: PathLike | None = None) -> "DatasetDict":
    """Solved instances of a suite, as a Hugging Face ``DatasetDict`` with one entry a split.

    In a heuristic's process it has ``train`` and ``validation`` alone.

    Parameters
    ----------
    suite
        A suite, or else the folder of a dataset.
    source
        A folder that `generate_dataset` or `download_dataset` wrote, or a Hub name such as
        ``owner/name`` or ``owner/name@revision``. By default the shipped rows, or else those
        generated in the default folder.
    """
    import datasets

    from ucbench.learn.data.torch_format import SolvedRows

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
    if in_worker():
        from ucbench.learn.data.open_splits import OpenSplits

        return OpenSplits(splits)
    return datasets.DatasetDict(splits)


def _rows_to_hand_out(suite: PathLike | Suite, source: PathLike | None) -> Rows:
    rows = open_rows(suite, source)
    if in_worker():
        splits = " and ".join(rows.splits)
        logging.getLogger("ucbench").warning("the dataset has only %s here: %s", splits, REASON)
    return rows


def download_dataset(
    suite: PathLike | Suite, to: PathLike, source: PathLike | None = None
) -> dict[str, int]:
    """Write a self-contained dataset that ``datasets.load_dataset(to)`` opens.

    Parameters
    ----------
    suite, source
        As for `load_dataset`.
    to
        A folder that is new, empty, or holds such a dataset already, which is then replaced.

    Returns
    -------
    dict
        The number of rows in each split.
    """
    folder = Path(os.path.realpath(to))
    staged = folder.parent / f".{secrets.token_hex(6)}.part"
    try:
        if is_bundle(folder):
            read_manifest(folder)
        elif folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{to} is in use: name a new or empty folder")
        rows = _rows_to_hand_out(suite, source)
        staged.mkdir(parents=True)
        write_bundle(rows, staged)
        for file in FILES:  # the manifest is first, so that a second try may replace the rest
            if (staged / file).exists():
                (folder / file).parent.mkdir(parents=True, exist_ok=True)
                shutil.move(staged / file, folder / file)
            else:
                (folder / file).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {to}: {error.strerror}") from None
    finally:
        shutil.rmtree(staged, ignore_errors=True)
    return {split: len(labels) for split, labels in rows.splits.items()}


def push_dataset(
    suite: PathLike | Suite, name: str, source: PathLike | None = None, *, private: bool = True
) -> str:
    """Upload what `download_dataset` writes to the Hugging Face Hub, and return the address.

    Parameters
    ----------
    suite, source
        As for `load_dataset`.
    name
        The repository, as ``owner/name``. It must be new, empty, or hold a ucbench dataset.
    private
        Whether a new repository is private. If true, one that is public already is refused.
    """
    require_pushable(name)
    rows = _rows_to_hand_out(suite, source)
    with tempfile.TemporaryDirectory(prefix="ucbench-") as folder:
        write_bundle(rows, Path(folder))
        return upload(Path(folder), name, private)
