"""Finding rows: in the package, in a folder, or on the Hugging Face Hub."""

import os
import shlex
from collections.abc import Iterable
from functools import partial
from pathlib import Path

from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.formats import labels as shard_files
from ucbench.formats.answers import require_no_foresight, withheld
from ucbench.formats.labels import SPLITS, Label, open_shards, read_labels, shards, suite_named_in
from ucbench.learn.data.bundle import DatasetFolder, is_bundle
from ucbench.learn.data.hub import fetch_from_hub, is_hub_name
from ucbench.learn.data.rows import AboutSuite, Rows
from ucbench.learn.data.store import (
    NO_SCORED_WEEKS,
    dataset_splits,
    default_folder,
    instance_of,
    short_name,
)
from ucbench.problem import Instance
from ucbench.suites import Suite, load_suite
from ucbench.suites.downloads import notice_of
from ucbench.suites.registry import is_built_in
from ucbench.suites.suite import SUITE_FILE


def open_rows(suite: PathLike | Suite, source: PathLike | None = None) -> Rows:
    """The rows of `suite` in `source`. A dataset's folder may stand in place of both.

    With no source, each split is the shipped one, or else the one generated in the default folder.
    A heuristic's process gets ``train`` and ``validation`` alone, and so does everyone of a suite
    of operations.
    """
    if source is None and not isinstance(suite, Suite) and _is_dataset(suite):
        rows = _in_folder(None, Path(suite))
        require_no_foresight(rows.about.suite)
        return rows
    suite = load_suite(suite)
    require_no_foresight(suite.name)
    if source is None:
        return _by_default(suite)
    if os.path.isdir(source):  # noqa: PTH112 (never raises)
        return _in_folder(suite, Path(source))
    if isinstance(source, str) and is_hub_name(source):
        return _in_folder(suite, fetch_from_hub(source))
    raise InputError(f"the dataset {os.fspath(source)!r} is neither a folder nor a Hub name")


def how_to_generate(suite: Suite, split: str) -> str:
    return f"`ucbench dataset generate {shlex.quote(suite.name)} --split {split} --count N`"


def _is_dataset(name: PathLike) -> bool:
    if not isinstance(name, str | os.PathLike) or not os.path.isdir(name):  # noqa: PTH112
        return False
    if isinstance(name, str) and is_built_in(name):  # a name comes before a folder, as for suites
        return False
    folder = Path(name)
    return not (folder / SUITE_FILE).exists() and (is_bundle(folder) or bool(shards(folder)))


def _by_default(suite: Suite) -> Rows:
    places = [shard_files.SHIPPED / suite.name] * is_built_in(suite.name) + [default_folder(suite)]
    paths = [
        path
        for split in dataset_splits(suite)
        for path in shards(places[0], split) or shards(places[-1], split)
    ]
    if not paths:
        split = "train" if "train" in suite.splits else "test"
        raise InputError(
            f"there are no rows of {suite.name}: make some with {how_to_generate(suite, split)}, "
            "or name a folder with --dataset"
        )
    return _of_shards(suite, paths)


def _in_folder(suite: Suite | None, folder: Path) -> Rows:
    if is_bundle(folder):
        bundle = DatasetFolder(folder)

        def instance(label: Label) -> Instance:
            stored = bundle.instance(label)
            return instance_of(suite, label) if suite else stored

        splits = _by_split(bundle.labels)
        return Rows(bundle.about, splits, instance, bundle.notice, suite, bundle.schedule)
    if not (paths := shards(folder)):
        raise InputError(f"{folder} holds no dataset: no dataset.json, and no train-00000.parquet")
    if suite is None and (folder.resolve().parent / SUITE_FILE).is_file():
        suite = load_suite(folder.resolve().parent)
    if suite is None and not is_built_in(name := suite_named_in(paths[0])):
        raise InputError(
            f"{folder} holds rows of {name!r}: give that suite's folder, and this as --dataset"
        )
    return _of_shards(suite or load_suite(name), paths)


def _of_shards(suite: Suite, paths: list[Path]) -> Rows:
    about = AboutSuite(
        suite=short_name(suite),
        description=suite.description,
        credits=suite.credits,
        licence=suite.licence,
    )
    if not (paths := open_shards(paths)):
        message = str(withheld(f"every row of {suite.name}"))
        if "train" in suite.splits:
            message += f". Make training rows with {how_to_generate(suite, 'train')}"
        raise InputError(message)
    labels = [label for path in paths for label in read_labels(path)]
    kept = [label for label in labels if label.split in dataset_splits(suite)]
    if labels and not kept:
        raise InputError(f"{paths[0].parent} holds only scored weeks, but {NO_SCORED_WEEKS}")
    notice = partial(notice_of, suite.name)
    return Rows(about, _by_split(kept), partial(instance_of, suite), notice, suite)


def _by_split(labels: Iterable[Label]) -> dict[str, list[Label]]:
    found: dict[str, dict[int, Label]] = {split: {} for split in SPLITS}
    for label in labels:
        if found[label.split].setdefault(label.index, label) is not label:
            raise InputError(f"the dataset has two rows for {label.split}/{label.index}")
    if not any(found.values()):
        raise InputError("the dataset has no rows")
    return {split: [rows[k] for k in sorted(rows)] for split, rows in found.items() if rows}
