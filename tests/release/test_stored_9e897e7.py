"""Files as commit 9e897e7 writes them open whole: version 4 of the dataset and of the entry."""

from pathlib import Path

import pyarrow.parquet as pq

import ucbench
from tests.release.stored import assert_holds, content, digest

DATA = Path(__file__).parent / "data" / "9e897e7"


def test_the_files_were_not_written_again():
    assert digest(DATA) == "1997a034580aa550"


def test_dataset():
    rows = ucbench.load_dataset(DATA / "dataset")["train"].to_list()
    assert_holds(rows, pq.read_table(DATA / "dataset" / "data" / "train.parquet").to_pylist())
    found = ucbench.verify_dataset(DATA / "dataset")
    assert (found.rows, found.faults) == ({"train": 2}, {})


def test_entry():
    entry = ucbench.leaderboard.load_entry(DATA / "entry.json")
    assert_holds(entry, content(DATA / "entry.json"))
    assert entry.board == "synth200-mini-tolerance"
