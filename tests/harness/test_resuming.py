"""Which saved runs are reused, and what a full disk does. No worker is started."""

import errno
import json
import logging
import pathlib

import pytest

import ucbench
from tests.harness.support import tiny, write
from ucbench.harness import evaluation
from ucbench.harness.backends.jobs import require_workers
from ucbench.harness.run.scorecard import Scorecard
from ucbench.results.machine import usable_cores


class Bench:
    def __init__(self, folder):
        self.file, self.out = (
            write(folder / "h.py", "FILES = ['net.pt']"),
            folder / "out" / "r.json",
        )
        self.model = write(folder / "net.pt", "weights")
        self.flags = []
        self.statuses, self.made, self.before_each = {}, [], lambda name: None

    def run_sides(self, sources, jobs, **_):
        for job in jobs:
            self.before_each(job.instance.name)
            self.made.append(job.instance.name)
            status = self.statuses.get(job.instance.name, "time_limit")
            yield job, Scorecard(job).close(status, 1.0, flags=self.flags)

    def evaluate(self, names="abc", **options):
        self.made = []
        usual = {"instances": [tiny(x) for x in names], "track": "tolerance", "out": self.out}
        result = ucbench.evaluate(self.file, **usual | options)
        assert ucbench.load_result(self.out) == result and result.complete
        return "".join(self.made)

    def saved(self):
        return "".join(run.instance for run in ucbench.load_result(self.out).runs)


@pytest.fixture
def bench(tmp_path, monkeypatch):
    bench = Bench(tmp_path)
    monkeypatch.setattr(evaluation, "run_sides", bench.run_sides)
    return bench


def test_only_missing_and_failed_runs_are_made_again(bench):
    bench.statuses = {"a": "crashed", "b": "memory_limit", "c": "no_schedule"}
    assert bench.evaluate() == "abc"
    bench.statuses = {}
    assert bench.evaluate("abcd") == "abd"
    before = bench.out.read_bytes()
    assert bench.evaluate("abcd") == "" and bench.out.read_bytes() == before
    assert bench.evaluate("abcd", repeats=2) == "abcd"
    runs = ucbench.load_result(bench.out).runs
    assert [(x.instance, x.seed) for x in runs] == [(x, seed) for x in "abcd" for seed in (0, 1)]
    assert list(bench.out.parent.iterdir()) == [bench.out]


@pytest.mark.parametrize(
    "change",
    [
        {"params": {"width": 1}},
        {"seed": 1},
        {"time_limit": 5},
        {"tolerances": [0.3]},
        {"protocol": "paper"},
        {"resume": False},
        {"instances": [tiny(name, [40, 71, 40]) for name in "abc"]},
        "file",
        "model",
        "harness",
    ],
    ids=str,
)
def test_after_any_change_nothing_is_reused_and_the_old_runs_are_kept(bench, monkeypatch, change):
    bench.evaluate()
    old = bench.out.read_bytes()
    if change == "harness":
        monkeypatch.setattr(evaluation, "HARNESS_VERSION", 99)
    elif isinstance(change, str):
        write(getattr(bench, change), "FILES = ['net.pt'] # edited")
    assert bench.evaluate(**change if isinstance(change, dict) else {}) == "abc"
    assert bench.out.with_name("r.json.1.bak").read_bytes() == old


def test_an_interrupted_evaluation_can_be_ended_where_it_is(bench):
    def interrupt(name):
        if name == "c":
            raise KeyboardInterrupt

    bench.before_each = interrupt
    with pytest.raises(KeyboardInterrupt):
        bench.evaluate()
    assert bench.evaluate("ab") == ""


def test_a_reused_run_keeps_its_machine(bench):
    bench.evaluate("a")
    document = json.loads(bench.out.read_text())
    document["machine"]["processor"] = "another"
    bench.out.write_text(json.dumps(document))
    bench.evaluate("ab")
    result = ucbench.load_result(bench.out)
    processors = [(run.machine or result.machine).processor for run in result.runs]
    assert processors[0] == "another" != processors[1]


def test_a_file_that_is_no_result_is_not_overwritten(bench):
    write(bench.out, '{"my": "thesis"}')
    with pytest.raises(ucbench.InputError, match="will not overwrite"):
        bench.evaluate()
    assert bench.out.read_text() == '{"my": "thesis"}'
    assert bench.evaluate(force=True) == "abc"


def test_a_full_disk_loses_no_saved_run(bench, monkeypatch):
    def open_(path, mode="r", *arguments, real=pathlib.Path.open, **options):
        if "b" in bench.made and mode[0] in "wa":
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(path, mode, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(pathlib.Path, "open", open_)
        with pytest.raises(ucbench.InputError, match=r"No space left.*same command again"):
            bench.evaluate()
    assert bench.saved() == "a"
    assert bench.evaluate() == "bc"


def test_starved_runs_are_made_again_where_they_would_cost_a_rank(bench):
    published = {"instances": ["synth10/test/0"], "control": False}
    bench.flags = ["starved"]
    assert [bench.evaluate("a"), bench.evaluate("a")] == ["a", ""]
    assert bench.evaluate(**published) == "synth10/test/0"
    bench.flags = []
    assert [bench.evaluate(**published), bench.evaluate(**published)] == ["synth10/test/0", ""]


def test_ctrl_c_during_a_save_does_not_lose_that_run(bench, monkeypatch):
    def interrupt(descriptor):
        monkeypatch.setattr("os.fsync", lambda descriptor: None)
        raise KeyboardInterrupt

    monkeypatch.setattr("os.fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        bench.evaluate()
    assert bench.saved() == "a"


def test_more_workers_than_cores_bring_a_warning(caplog):
    with caplog.at_level(logging.WARNING, "ucbench"):
        require_workers(usable_cores(), None)
        assert not caplog.text
        require_workers(usable_cores() + 1, None)
    assert "runs will compete" in caplog.text


@pytest.mark.parametrize(
    "options",
    [
        {"workers": 0},
        {"workers": 2, "cluster": "127.0.0.1:1"},
        {"repeats": 0},
        {"seed": -1},
        {"setup_limit": float("nan")},
        {"memory_limit": 0},
        {"tolerances": [5]},
        {"track": "neither"},
        {"params": {"x": object()}},
    ],
    ids=lambda options: "-".join(options),
)
def test_a_bad_option_is_refused_before_anything_is_written(bench, options):
    with pytest.raises(ucbench.InputError):
        bench.evaluate(**options)
    assert not bench.out.parent.exists()


def test_heuristics_take_turns_and_the_first_to_go_rotates(tmp_path, monkeypatch):
    order = []

    def run_sides(sources, jobs, **_):
        for job in jobs:
            order.append((job.instance.name[-2:], job.seed, sources[job.side].name))
            yield job, Scorecard(job).close("time_limit", 1.0)

    monkeypatch.setattr(evaluation, "run_sides", run_sides)
    outs = {write(tmp_path / f"{x}.py", ""): tmp_path / f"{x}.json" for x in "abc"}
    options = {"repeats": 2, "workers": 1, "progress": lambda *_: None}
    results = evaluation.evaluate_in_turns(outs, "synth10", "mini", "tolerance", **options)
    assert "".join(name for *_, name in order[:12]) == "abcbcacababc"
    assert [x[:2] for x in order[:9:3]] == [("/0", 0), ("/0", 1), ("/4", 0)]
    assert [ucbench.load_result(x) for x in outs.values()] == results
    assert all(x.complete and x.control.passed for x in results)
