import json
import shutil
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import ucbench
from ucbench.formats import commitments
from ucbench.formats.labels import read_labels, write_labels

PLAIN = """
import json, sys, datasets
rows = datasets.load_dataset(sys.argv[1])
units = datasets.load_dataset(sys.argv[1], "fleet", split="units")
assert "ucbench" not in sys.modules
print(json.dumps([rows.num_rows, rows["validation"][3], units.to_list()], default=str))
"""


def test_load_dataset_joins_the_instances(suite):
    import datasets

    rows = ucbench.load_dataset(suite.name)
    assert isinstance(rows, datasets.DatasetDict)
    assert rows.num_rows == {"train": 60, "validation": 12, "test": 2}
    row, instance = rows["train"][51], suite.instance("train", 51)
    assert row["instance"] == "town/train/51"
    assert row["start_day"] == suite.origin("train", 51).start_day.isoformat()
    assert row["gap"] == pytest.approx(1 - row["lower_bound"] / row["cost"])
    assert row["demand"] == instance.demand.tolist()
    assert row["cost"] == pytest.approx(ucbench.check(instance, row["commitment"]).cost)
    prices = ucbench.Prices(row["energy_price"], row["reserve_price"])
    assert row["lower_bound"] == pytest.approx(ucbench.price(instance, prices).lower_bound)
    assert rows["train"].with_format("numpy")[:5]["commitment"].shape == (5, 12, 24)


def test_a_download_needs_only_the_datasets_library(bundle, python, tmp_path):
    offline = {"HF_HUB_OFFLINE": "1", "HF_UPDATE_DOWNLOAD_COUNTS": "0", "USE_TORCH": "0"}
    done = python("-c", PLAIN, bundle, HF_HOME=str(tmp_path), **offline)
    assert done.returncode == 0, done.stderr
    counts, row, units = json.loads(done.stdout)
    assert counts == {"train": 60, "validation": 12, "test": 2}
    assert {unit.pop("fleet") for unit in units} == {row["fleet"]}
    fleet = ucbench.Fleet(ucbench.Unit(**unit) for unit in units)
    instance = ucbench.Instance(fleet, row["demand"], row["reserve"])
    assert instance.fingerprint == row["fingerprint"]
    assert ucbench.check(instance, row["commitment"]).cost == pytest.approx(row["cost"])


def test_a_download_holds_the_same_rows_and_no_local_path(suite, bundle):
    original, copy = ucbench.load_dataset(suite), ucbench.load_dataset(bundle)
    assert all(copy[split].data.table.equals(original[split].data.table) for split in original)
    card = (bundle / "README.md").read_text()
    assert "solver-computed" in card
    assert r"Credits: \<b\>Town\</b\> \| works" in card
    assert suite.name not in card + (bundle / "dataset.json").read_text()


def test_download_replaces_only_a_dataset(suite, labels, bundle, tmp_path, cli):
    (notes := tmp_path / "README.md").write_text("mine")
    code, _, errors = cli("dataset", "download", suite.name, "--to", tmp_path)
    assert (code, notes.read_text()) == (2, "mine")
    assert "in use" in errors

    (few := tmp_path / "few").mkdir()
    shutil.copy(labels / "test-00000.parquet", few)
    old = shutil.copytree(bundle, tmp_path / "old")
    code, text, _ = cli("dataset", "download", suite.name, "--dataset", few, "--to", old, "--json")
    assert (code, json.loads(text)["rows"]) == (0, {"test": 2})
    assert [x.name for x in (old / "data").iterdir()] == ["test.parquet"]


def test_download_keeps_what_a_user_has_edited_or_added(suite, labels, bundle, tmp_path, caplog):
    folder = shutil.copytree(bundle, tmp_path / "copy")
    card = (bundle / "README.md").read_text()
    mine = {"README.md": card.replace("energy]", "energy, mine]"), "NOTICE.md": "my terms"}
    mine["data/shift.parquet"] = "my rows"
    for file, text in mine.items():
        (folder / file).write_text(text)
    rows = shutil.copytree(labels, tmp_path / "rows")
    (rows / "train-00000.parquet").unlink()
    assert ucbench.download_dataset(suite, folder, rows)["train"] == 12
    assert {file: (folder / file).read_text() for file in mine} == mine
    assert len(pq.read_table(folder / "data" / "train.parquet")) == 12
    assert "README.md stays as it is" in caplog.text

    (rows / "test-00000.parquet").unlink()  # which the card's header lists
    with pytest.raises(ucbench.InputError, match=r"README\.md was edited"):
        ucbench.download_dataset(suite, folder, rows)
    assert (folder / "data" / "test.parquet").exists()
    ucbench.download_dataset(suite, folder, rows, force=True)
    assert "mine]" not in (folder / "README.md").read_text()
    assert (folder / "NOTICE.md").read_text() == "my terms"


def test_a_dataset_is_not_written_over_itself(suite, bundle):
    for arguments in [(bundle, bundle), (suite, bundle, bundle)]:
        with pytest.raises(ucbench.InputError, match="overwrite an input"):
            ucbench.download_dataset(*arguments, force=True)
    with pytest.raises(ucbench.InputError, match="takes no rows"):
        ucbench.generate_dataset(suite, count=1, out=bundle)


def test_verify_finds_each_kind_of_fault(suite, labels, tmp_path, cli):
    rows = read_labels(labels / "validation-00000.parquet")[:8]
    rows[1] = replace(rows[1], cost=rows[1].cost * 0.9999)
    rows[2] = replace(rows[2], lower_bound=rows[2].lower_bound * 1.0001)
    rows[3] = replace(rows[3], commitment_bits=commitments.to_bits(np.zeros((12, 24))))
    rows[4] = replace(rows[4], prices=ucbench.Prices(rows[4].prices.energy, -np.ones(24)))
    rows[5] = replace(rows[5], index=9)
    rows[6] = replace(rows[6], seed=1)
    write_labels(tmp_path / "validation-00000.parquet", "town", rows)
    code, text, _ = cli("dataset", "verify", suite.name, "--dataset", tmp_path, "--json")
    faults = json.loads(text)["faults"]
    causes = {1: "costs", 2: "prices prove", 3: "infeasible", 4: "prove nothing"}
    causes |= {9: "does not solve", 6: "does not solve"}
    assert (code, len(faults)) == (1, len(causes))
    assert all(cause in faults[f"validation/{k}"][0] for k, cause in causes.items())
    assert cli("dataset", "verify", suite.name, "--first", 2)[0] == 0


@pytest.mark.parametrize(
    ("file", "column"), [("data/test.parquet", "demand"), ("fleet/units.parquet", "ramp_up")]
)
def test_verify_notices_changed_data_in_a_download(suite, bundle, tmp_path, file, column):
    folder = shutil.copytree(bundle, tmp_path / "copy")
    table = pq.read_table(folder / file)
    changed = pa.array((np.array(table[column].to_pylist()) + 1).tolist())
    table = table.set_column(table.schema.get_field_index(column), column, changed)
    pq.write_table(table, folder / file)
    assert len(ucbench.verify_dataset(folder, split="test").faults) == 2
    assert len(ucbench.verify_dataset(suite, folder, split="test").faults) == 2


def test_unusable_sources_are_refused(suite, labels, bundle, tmp_path):
    def refused(cause, *arguments):
        with pytest.raises(ucbench.InputError, match=cause):
            ucbench.load_dataset(*arguments)

    refused("ucbench dataset generate synth11 --split train", "synth11")
    refused("holds no dataset", suite, tmp_path)
    refused("neither a folder nor a Hub name", suite, str(tmp_path / "none"))
    refused("another suite", "synth10", labels)
    refused("another suite", "synth10", bundle)
    shutil.copy(labels / "test-00000.parquet", tmp_path)
    refused("give that suite's folder", tmp_path)
    shutil.copy(labels / "test-00000.parquet", tmp_path / "test-00001.parquet")
    refused("two rows for test/0", suite, tmp_path)
