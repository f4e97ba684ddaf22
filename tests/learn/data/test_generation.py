import json
import shutil
import subprocess
import sys
import time

import numpy as np
import pyarrow.parquet as pq
import pytest

import ucbench
from ucbench.files import _scratch_prefix
from ucbench.formats.labels import read_labels, shards
from ucbench.learn.data import generation

ROUGH = {"heuristic": "priority-list", "tolerance": 0.3, "time_limit": 120}
FLAGS = ["--heuristic", "priority-list", "--tolerance", "0.3"]

PICKY = """
import numpy as np
from ucbench.baselines import priority_list

def heuristic(obs, lenient=False):
    index = int(obs.instance.name.rpartition("/")[2])
    if index == 1 and not lenient:
        return np.zeros(obs.instance.shape)
    if index == 3 and not lenient:
        raise RuntimeError("no luck")
    return priority_list.heuristic(obs)
"""


def indices(folder, split="train"):
    """Read by pyarrow alone."""
    files = sorted(folder.glob(f"{split}-*.parquet"))
    tables = (pq.ParquetFile(file).read() for file in files)  # opened once, as it may be replaced
    return [k for table in tables for k in table["index"].to_pylist()]


def seconds_by_index(folder):
    return {x.index: x.seconds for path in shards(folder) for x in read_labels(path)}


def test_a_row_holds_its_identity_and_both_certificates(suite, labels):
    assert indices(labels) == list(range(60))
    assert len(shards(labels, "train")) == 2
    for row in read_labels(shards(labels, "train")[1])[:3]:
        instance, origin = suite.instance("train", row.index), suite.origin("train", row.index)
        assert row.fingerprint == instance.fingerprint
        assert (row.start_day, row.seed) == (origin.start_day, origin.seed)
        assert row.cost == pytest.approx(ucbench.check(instance, row.commitment).cost, rel=1e-9)
        by_milp = ucbench.bound(instance, row.prices, pricing="milp")
        assert row.lower_bound == pytest.approx(by_milp.lower_bound, rel=1e-6)
        assert 0.7 * row.cost <= row.lower_bound <= row.cost
        assert row.seconds > 0
        assert row.heuristic == "priority-list"


def test_reference_rows_are_converged_and_kept_though_unproven(suite, tmp_path):
    options = ROUGH | {"tolerance": 1e-6, "max_gap": 1e-6}
    done = ucbench.generate_dataset(suite, "test", out=tmp_path, **options)
    assert (done.rows, done.failures) == (suite.size("test"), {})
    assert done.worst_gap > 1e-3
    row = read_labels(shards(tmp_path)[0])[0]
    converged = ucbench.bound(suite.instance("test", 0), tolerance=1e-7).lower_bound
    assert row.lower_bound == pytest.approx(converged, rel=1e-5)


def test_failures_are_counted_replaced_and_retried(suite, tmp_path, cli):
    (picky := tmp_path / "picky.py").write_text(PICKY)
    out = tmp_path / "rows"
    command = ["dataset", "generate", suite.name, "--out", out, "--heuristic", picky]
    code, text, errors = cli(*command, "--tolerance", 0.3, "--count", 4, "--workers", 2, "--json")
    report = json.loads(text)
    assert (code, report["rows"], report["failed"]) == (0, 4, 2)
    assert report["failures"] == {"rejected": 1, "crashed": 1}
    assert "no luck" in errors
    assert sorted(indices(out)) == [0, 2, 4, 5]

    again = ucbench.generate_dataset(suite, count=6, out=out, **ROUGH)
    assert sorted(indices(out)) == [0, 2, 3, 4, 5, 6]  # only the crash was tried again
    assert (again.new_rows, list(again.failures)) == (2, [1])
    assert not ucbench.generate_dataset(suite, count=7, out=out, retry=True, **ROUGH).failures
    assert sorted(indices(out)) == list(range(7))


def test_hard_instances_are_kept_unless_the_gap_is_limited(suite, tmp_path, cli, monkeypatch):
    monkeypatch.setattr(generation, "MAX_FAILURES_IN_A_ROW", 2)
    command = ["dataset", "generate", suite.name, "--out", tmp_path, "--count", 3]
    command += ["--heuristic", "priority-list", "--tolerance", 1e-6]
    assert cli(*command, "--max-gap", 1e-7)[0] == 2
    code, text, errors = cli(*command, "--max-gap", 1e-5)
    assert (code, indices(tmp_path)) == (1, [])
    assert "2 unproven" in text and "Gave up" in errors

    code, text, _ = cli(*command, "--json")
    report = json.loads(text)
    assert (code, indices(tmp_path), report["failed"], report["unproven"]) == (0, [0, 1, 2], 0, 3)
    assert report["worst_gap"] == max(ucbench.load_dataset(suite, tmp_path)["train"]["gap"]) > 1e-3


def test_a_solvers_own_bound_is_replaced_by_one_with_prices(suite, tmp_path):
    ucbench.generate_dataset(suite, count=1, out=tmp_path, **ROUGH | {"heuristic": "highs"})
    found = ucbench.verify_dataset(suite, tmp_path)
    assert (found.rows, found.faults) == ({"train": 1}, {})


def test_starts_no_instance_after_the_budget(suite, tmp_path, monkeypatch):
    class Clock:
        now = 0.0

        def perf_counter(self):
            return self.now

    monkeypatch.setattr(generation, "time", clock := Clock())

    def forty_seconds_a_row(state):
        clock.now = 40.0 * state.rows

    done = ucbench.generate_dataset(
        suite, budget=100, out=tmp_path, progress=forty_seconds_a_row, **ROUGH
    )
    assert done.rows == 3


def test_resumes_after_sigkill_and_keeps_a_second_process_out(suite, tmp_path):
    command = [sys.executable, "-m", "ucbench", "dataset", "generate", suite.name, *FLAGS]
    command += ["--out", str(tmp_path), "--budget", "10m", "--workers", "2"]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        while len(seen := indices(tmp_path)) < 5:
            assert process.poll() is None
            time.sleep(0.1)
        with pytest.raises(ucbench.InputError, match="another ucbench process"):
            ucbench.generate_dataset(suite, count=1, out=tmp_path, **ROUGH)
    finally:
        process.kill()
        process.wait()
    kept = seconds_by_index(tmp_path)
    assert set(kept) >= set(seen)
    torn = tmp_path / f"{_scratch_prefix(shards(tmp_path)[-1])}0123456789ab.part.parquet"
    torn.write_bytes(b"PAR1 half a shard")
    count = max(kept) + 3
    done = ucbench.generate_dataset(suite, count=count, out=tmp_path, **ROUGH)
    assert sorted(indices(tmp_path)) == list(range(count))
    assert done.new_rows == count - len(kept)
    assert seconds_by_index(tmp_path).items() >= kept.items()
    assert not torn.exists()


def test_a_moved_suite_keeps_its_rows_and_a_changed_one_is_refused(suite, make_suite, tmp_path):
    moved = shutil.copytree(suite.name, tmp_path / "moved")
    assert ucbench.generate_dataset(moved, count=60, **ROUGH).new_rows == 0
    make_suite(moved, reserve=0.05, force=True)
    with pytest.raises(ucbench.InputError, match="the suite has changed"):
        ucbench.generate_dataset(moved, count=61, **ROUGH)
    assert np.array_equal(indices(moved / "labels"), range(60))


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ([], "--count or --budget"),
        (["--count", 0], "--count must be"),
        (["--budget", "2"], "with its unit"),
        (["--budget", "0s"], "above 0"),
        (["--count", 1, "--split", "mini"], "part of test"),
        (["--count", 1, "--split", "trian"], "no split"),
        (["--count", 1, "--tolerance", 25], "a share"),
        (["--count", 1, "--workers", 0], "workers must be"),
        (["--count", 1, "--heuristic", "none"], "not a file"),
        (["--count", 1, "--out", __file__], "cannot write"),
    ],
)
def test_bad_options(cli, flags, cause):
    code, _, errors = cli("dataset", "generate", "synth10", *FLAGS, *flags)
    assert code == 2
    assert cause in errors
