import json
import shutil

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.leaderboard.support import FIXTURE, edit, material
from ucbench import InputError, leaderboard
from ucbench.formats import commitments
from ucbench.leaderboard.verification import inspect
from ucbench.results.tracks import track_of

TOLERANCE, BOUND = "synth10-mini-tolerance/fast.json", "synth10-mini-bound/fast.json"


def problems_after(folder, place, change, cover_up=True):
    """With `cover_up`, the derived figures are made to fit the change."""
    path = folder / place
    edit(path, change)
    if cover_up:
        entry = leaderboard.load_entry(path)
        track, runs = track_of(entry.protocol), entry.records()

        def fit(document):
            for stored, run in zip(document["runs"], runs, strict=True):
                stored["primal_integral"] = track.with_figures(run, entry.protocol).primal_integral
            document["summary"] = track.summarise(runs, entry.protocol)

        edit(path, fit)
    return "\n".join(leaderboard.verify(path).problems[path])


def scale(run, key, factor):
    """Everywhere in the run, so that it still agrees with itself."""
    text = json.dumps(run).replace(repr(run[key]), repr(run[key] * factor))
    run.update(json.loads(text))


def test_honest_entries_pass(entered):
    found = leaderboard.verify(folder=entered)
    assert found.passed
    assert (len(found.problems), found.runs, found.recomputed) == (7, 70, 70)


@pytest.mark.parametrize("place", [TOLERANCE, BOUND])
def test_covering_up_no_change_is_no_fault(folder, place):
    assert problems_after(folder, place, lambda d: None) == ""


@pytest.mark.parametrize("place", [TOLERANCE, BOUND])
def test_rejects_a_lowered_cost(folder, place):
    def lower(document):
        run = document["runs"][3]
        scale(run, "cost", 1 - 1e-6)
        run["dispatch_cost"] = run["cost"]

    assert "synth10/test/12: the commitment costs" in problems_after(folder, place, lower)


def test_rejects_a_cost_below_its_own_dispatch(folder):
    def lower(document):
        run = document["runs"][3]
        true = run["dispatch_cost"]
        scale(run, "cost", 1 - 1e-5)
        run["dispatch_cost"] = true

    assert "cheapest dispatch" in problems_after(folder, TOLERANCE, lower)


@pytest.mark.parametrize("place", [TOLERANCE, BOUND])
def test_rejects_a_raised_bound(folder, place):
    found = problems_after(folder, place, lambda d: scale(d["runs"][0], "lower_bound", 1 + 1e-7))
    assert "synth10/test/0: the prices prove a bound of" in found


@pytest.mark.parametrize("cell", [(0, 0), (3, 47), (5, 20), (9, 0), (9, 47)])
def test_rejects_a_flipped_cell(folder, cell):
    def flip(document):
        run = document["runs"][0]
        commitment = commitments.from_text(run["commitment"], (10, 48))
        commitment[cell] ^= 1
        run["commitment"] = commitments.to_text(commitment)

    assert "synth10/test/0: the commitment" in problems_after(folder, TOLERANCE, flip)


def first_run(**changes):
    return lambda document: document["runs"][0].update(changes)


@pytest.mark.parametrize(
    ("place", "change", "reason"),
    [
        (TOLERANCE, lambda d: d["runs"].pop(2), "no run of synth10/test/8"),
        (TOLERANCE, lambda d: d["runs"].append(d["runs"][0]), "the same run twice"),
        (TOLERANCE, first_run(instance="synth10/test/1"), "outside the split"),
        (TOLERANCE, first_run(seed=1), "no run of"),
        (TOLERANCE, first_run(fingerprint="0" * 16), "fingerprint"),
        (TOLERANCE, lambda d: d["protocol"].update(time_limit=90), "a limit of 90 s"),
        (TOLERANCE, lambda d: d["protocol"].update(name="mine"), "unknown protocol"),
        (TOLERANCE, lambda d: d.update(harness_version=0), "harness version 0"),
        (TOLERANCE, lambda d: d.update(suite="nowhere"), "no suite"),
        (TOLERANCE, lambda d: d.update(split="train"), "not for train"),
        (TOLERANCE, first_run(prices=None), "its prices"),
        (TOLERANCE, first_run(prices={"energy": [1.0], "reserve": [0.0]}), "period"),
        (TOLERANCE, first_run(commitment=None), "a cost and a commitment"),
        (TOLERANCE, first_run(commitment="AAAA"), "damaged"),
        (TOLERANCE, first_run(dispatch_cost=None), "the commitment costs"),
        (TOLERANCE, first_run(status="exhausted"), "status"),
        (TOLERANCE, first_run(seconds=61), "past the limit"),
        (TOLERANCE, first_run(seconds=0.5), "pass the end"),
        (TOLERANCE, lambda d: d["runs"][0]["trace"].reverse(), "cost rises"),
        (TOLERANCE, lambda d: d["runs"][0]["trace"].pop(), "final cost"),
        (TOLERANCE, lambda d: d["runs"][0]["time_to_tolerance"].update({"0.04": 0.99}), "to 4%"),
        (BOUND, lambda d: d["protocol"].update(checkpoints=[5, 10, 30]), "checkpoints 5"),
        (BOUND, lambda d: d["runs"][0]["cost_at"].update({"3": 1.0}), "cost at 3 s"),
        (BOUND, first_run(certified=False), "reference bound"),
    ],
)
def test_rejects_other_doctoring(folder, place, change, reason):
    assert reason in problems_after(folder, place, change)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (lambda d: d["summary"]["checkpoints"]["30"].update(mean_gap=0.001), "summary"),
        (first_run(primal_integral=0.01), "primal integral"),
        (lambda d: d.update(runs=[]), "no run of"),
        (lambda d: d.update(version=6), "newer ucbench"),
        (lambda d: d["about"].update(url="javascript:alert(1)"), "about.url"),
        (lambda d: d["about"].update(name="a\nb"), "about.name"),
    ],
)
def test_rejects_changed_figures_and_forms(folder, change, reason):
    assert reason in problems_after(folder, BOUND, change, cover_up=False)


def test_rejects_an_entry_on_the_wrong_board(folder):
    path = (folder / BOUND).rename(folder / "synth10-mini-tolerance" / "other.json")
    found = leaderboard.verify(folder=folder, sample=1)
    assert found.problems[path] == [f"the file belongs at {BOUND}"]


def test_a_sample_is_spread_over_the_entries(folder):
    for path in folder.glob("*/*.json"):
        edit(
            path, lambda d: [run.update(fingerprint=f"0{run['fingerprint']}") for run in d["runs"]]
        )
    found = leaderboard.verify(folder=folder, sample=7, seed=3)
    assert [len(x) for x in found.problems.values()] == [1] * 7
    assert found.problems != leaderboard.verify(folder=folder, sample=7, seed=4).problems


def test_missing_data_is_no_verdict(entered, monkeypatch):
    def offline(name):
        raise InputError("cannot download")

    monkeypatch.setattr("ucbench.leaderboard.verification.load_instance", offline)
    with pytest.raises(InputError, match="cannot download"):
        leaderboard.verify(folder=entered)


def test_a_version_1_entry_opens(tmp_path):
    entry = leaderboard.load_entry(FIXTURE)
    assert (entry.about.name, entry.board) == ("feasibility-recovery", "synth10-mini-tolerance")
    assert [x.fingerprint for x in entry.runs] == [x[0].fingerprint for x in material()]
    (path := tmp_path / "entry.json").write_text(entry.to_text())
    assert json.loads(path.read_text())["version"] == 5 and leaderboard.load_entry(path) == entry


def test_the_figures_of_an_old_summary_are_still_checked(tmp_path):
    path = shutil.copy(FIXTURE, tmp_path / "entry.json")
    edit(path, lambda d: d["summary"]["tolerances"]["0.04"].update(mean_seconds=0.01))
    assert inspect(path, None)[1] == ["its summary does not follow from its runs"]


JUNK = st.sampled_from([None, True, -1, 0, 1e308, -1e308, 10**30, "", "x", [], [1], {}, {"a": 1}])


@given(st.data())
def test_a_malformed_entry_gets_a_verdict(entered, tmp_path_factory, data):
    document = json.loads((entered / data.draw(st.sampled_from([TOLERANCE, BOUND]))).read_text())
    node = data.draw(st.sampled_from([document, document["runs"][0], document["protocol"]]))
    while True:
        key = data.draw(st.sampled_from(list(node) if isinstance(node, dict) else range(len(node))))
        if not (isinstance(node[key], dict | list) and node[key] and data.draw(st.booleans())):
            break
        node = node[key]
    node[key] = data.draw(JUNK)
    path = tmp_path_factory.getbasetemp() / "malformed.json"
    path.write_text(json.dumps(document))
    entry, problems = inspect(path, None)
    assert (entry is None) == bool(problems)


def test_the_command_exits_with_1_for_a_rejection(cli, folder):
    assert (
        "7 of 7 entries passed" in cli("leaderboard", "verify", "--dir", folder, "--sample", 2).out
    )
    (folder / BOUND).write_text("{")
    done = cli("leaderboard", "verify", "--dir", folder, "--sample", 2, "--json")
    assert (done.code, json.loads(done.out)["passed"]) == (1, False)
    assert f"Rejected {folder / BOUND}" in cli("leaderboard", "verify", folder / BOUND).out
    for bad in (["missing.json"], ["--sample", 0], ["--dir", "missing"], ["--suite", "gb2"]):
        assert cli("leaderboard", "verify", *bad).code == 2
