"""The track ``operate``, from a course to a board."""

import functools
import json
from pathlib import Path

import numpy as np
import pytest

import ucbench
from tests.leaderboard.support import changed, edit, simulated
from tests.operation.support import town
from ucbench import InputError, leaderboard
from ucbench.cli.common.next_step import next_step
from ucbench.leaderboard.site.losses import losses
from ucbench.operation.answers import Plan
from ucbench.operation.course import Course
from ucbench.operation.operator import Operator
from ucbench.operation.priority import fall_back, priority_plan
from ucbench.results.reference import reference_prices
from ucbench.results.tracks import make_protocol, operate, track_of, tracks_for
from ucbench.suites.synth_operation import SynthOperationSuite

SUITE, WEEKS = "synth-operation", 8
PROTOCOL = make_protocol("operate")
POLICIES = {
    "rule": priority_plan,
    "twin": priority_plan,
    "all-on": lambda obs: Plan(np.ones((3, 1)), np.array([60, 30, 40]), None, None),
    "coal": lambda obs: [1, 0, 0],
}


@functools.cache
def week(index):
    operation = town(seed=index, name=f"{SUITE}/test/{index}", demand=np.full(12, 200 + 15 * index))
    return operation, reference_prices(operation)


@pytest.fixture(autouse=True)
def small_weeks(monkeypatch):
    """The suite's split ``mini`` is a few half days of three units."""
    monkeypatch.setattr(SynthOperationSuite, "_mini", lambda self: range(WEEKS))
    monkeypatch.setattr(SynthOperationSuite, "_instance", lambda self, _, k, name: week(k)[0])


@functools.cache
def run_of(name, index, until=12, status="operated"):
    operation, prices = week(index)
    course, operator = Course(operation), Operator(operation)
    for _ in range(until):
        course.take(operator.answer(POLICIES[name], course.view()))
    fall_back(course)
    fields = {"operated": until, "status": status, "seed": 0, "seconds": 0.5}
    return operate.record_course(course, PROTOCOL, prices, **fields)


def evaluated(name, *ending):
    """`ending` is that of the first week."""
    runs = [run_of(name, 0, *ending), *(run_of(name, k) for k in range(1, WEEKS))]
    fields = {"suite": SUITE, "protocols": {"operate": PROTOCOL}, "control": None}
    return simulated(name, None, first=0, runs=runs, planned=WEEKS, **fields)


def test_a_suite_has_the_tracks_of_its_task():
    suites = [ucbench.load_suite(x) for x in (SUITE, "synth10")]
    assert [[x.name for x in tracks_for([suite])] for suite in suites] == [
        ["operate"],
        ["tolerance", "bound"],
    ]
    for given, choice in (suites[:1], "bound"), (suites[1:], "operate"), (suites, None):
        with pytest.raises(InputError, match="have no"):
            tracks_for(given, choice)


def test_the_regret_is_that_of_the_totals(tmp_path):
    result = evaluated("coal")
    verdicts = [ucbench.check(x.instance, x.schedule()) for x in result.runs]
    costs = np.array([x.cost for x in verdicts])
    bounds = np.array([ucbench.price(*week(k)).lower_bound for k in range(WEEKS)])
    summary = result.summary["operate"]
    assert summary["regret"] == pytest.approx(costs.sum() / bounds.sum() - 1, rel=1e-4)
    assert summary["regret"] != pytest.approx(np.mean(costs / bounds - 1), rel=1e-2)
    assert summary["shed_mwh"] == pytest.approx(np.mean([x.shed for x in verdicts]))
    assert summary["shed_mwh"] > 0
    assert track_of(PROTOCOL).total_score(result.runs, PROTOCOL) == summary["regret"]
    result.save(tmp_path / "r.json")
    assert ucbench.load_result(tmp_path / "r.json") == result
    assert list(result.to_pandas().regret) == pytest.approx(costs / bounds - 1, rel=1e-4, abs=1e-5)


def test_no_clock_decides_the_rank(tmp_path):
    slow = changed(evaluated("twin"), seconds=29.0, flags=["starved"], calibration_seconds=0.01)
    for result in evaluated("rule"), slow, evaluated("coal", 3, "malformed"):
        leaderboard.add(result, tmp_path)
    (board,) = leaderboard.boards(folder=tmp_path, strict=True)
    assert [(x.name, x.rank) for x in board.standings] == [("rule", 1), ("twin", 1), ("coal", 3)]
    assert board.standings[2].summary["fell_back"] == 1
    assert "coal ¶" in repr(board) and "simple rule took over" in " ".join(repr(board).split())
    assert leaderboard.verify(folder=tmp_path).passed


@pytest.mark.parametrize("handicap", [{"flags": ["starved"]}, {"calibration_seconds": 0.01}])
def test_time_that_ran_out_unfairly_leaves_no_rank(tmp_path, handicap):
    late = evaluated("rule", 3, "time_limit")
    leaderboard.add(late, tmp_path)
    assert leaderboard.rank(late, tmp_path)["operate"].ranked
    assert "1 of its 8" in leaderboard.rank(changed(late, **handicap), tmp_path)["operate"].reason


def test_a_policy_is_told_why_and_when_the_simple_rule_took_over():
    result = evaluated("rule", 3, "time_limit")
    result.runs[1] = run_of("rule", 1, 7, "time_limit")
    shown = repr(changed(result, message="The simple rule took over.\nIt was late."))
    assert "Failed runs: 2 time_limit in periods 3 to 7: It was late." in shown


def first_run(**changes):
    return lambda document: document["runs"][0].update(changes)


def with_hindsight(document):
    run = run_of("all-on", 0)
    cheapest = ucbench.check(run.instance, run.schedule().commitment).cost
    document["runs"][0]["cost"] = cheapest


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        (with_hindsight, "the decisions cost"),
        (lambda d: d["runs"][0].update(decisions=run_of("rule", 0).decisions), "decisions cost"),
        (lambda d: d["runs"][0].update(lower_bound=1.001 * d["runs"][0]["lower_bound"]), "bound"),
        (first_run(shed_mwh=1.0), "the decisions shed"),
        (first_run(decisions="AAAA"), "damaged"),
        (first_run(decisions=None), "its decisions"),
        (first_run(operated=3), "the status"),
        (first_run(operated=5, periods=5, period_costs=[]), "not a run of this operation"),
        (first_run(seconds=31), "past the limit"),
    ],
)
@pytest.mark.parametrize("kind", ["entry", "result"])
def test_verify_recomputes_what_was_paid(tmp_path, kind, change, reason):
    evaluated("all-on").save(path := tmp_path / "r.json")
    if kind == "entry":
        (path,) = leaderboard.add(path, tmp_path)
    assert leaderboard.verify(path).passed
    edit(path, lambda d: (change(d), d.update(summary={})))
    assert reason in "".join(leaderboard.verify(path).problems[path])


@pytest.mark.parametrize(
    "change",
    [
        lambda run: run["period_costs"].reverse(),
        lambda run: run["period_costs"].pop(),
        lambda run: run.pop("shed_periods"),
    ],
)
def test_verify_recomputes_each_period(tmp_path, change):
    (path,) = leaderboard.add(evaluated("coal"), tmp_path)
    edit(path, lambda document: change(document["runs"][-1]))
    assert "period" in "".join(leaderboard.verify(path).problems[path])


def test_a_board_says_where_an_entry_lost(tmp_path):
    results = [evaluated(name) for name in ("rule", "coal")]
    for result in results:
        leaderboard.add(result, tmp_path)
    rule, coal = (
        np.array([ucbench.check(x.instance, x.schedule()).period_costs for x in result.runs])
        for result in results
    )
    bounds = np.array([x.lower_bound for x in results[0].runs])
    shares = (coal - rule) / bounds[:, None]
    worst = shares.sum(axis=1).argmax()
    first, second = losses(leaderboard.boards(folder=tmp_path)[0])
    assert (first.rival, second.rival, second.instance) == ("coal", "rule", week(worst)[0].name)
    assert second.worst == pytest.approx(shares[worst], abs=1e-3) and second.shed_periods
    assert second.mean.sum() == pytest.approx((coal - rule).sum() / bounds.sum(), rel=1e-3)


def test_a_board_of_the_whole_split_is_found_from_the_default_one(cli, monkeypatch):
    real = SynthOperationSuite._sizes
    monkeypatch.setattr(SynthOperationSuite, "_sizes", lambda self: real(self) | {"test": WEEKS})
    for name in "rule", "coal":
        leaderboard.add(evaluated(name).model_copy(update={"split": "test"}))
    assert ucbench.compare("rule", "coal", track="operate")["operate"].better == "a"
    mini = evaluated("twin")
    step = next_step("mine.py", mini, Path("r.json"), leaderboard.rank(mini), False)
    assert "--split test" in step and "leaderboard add" not in step


def test_the_commands_and_pictures(cli, tmp_path):
    for name in "rule", "coal":
        evaluated(name).save(f"{name}.json")
        assert cli("leaderboard", "add", f"{name}.json").code == 0
    shown = cli("leaderboard", "--suite", SUITE)
    assert all(x in shown.text for x in ("regret", "shed MWh", "seconds", "fell back"))
    assert "A (rule) is better by the regret" in cli("compare", "rule.json", "coal").text
    found = json.loads(cli("compare", "coal", "rule", "--track", "operate", "--json").out)
    assert found["tracks"]["operate"]["better"] == "b"
    assert cli("leaderboard", "build").code == 0
    site = tmp_path / "leaderboards" / "site"
    page = (site / f"{SUITE}-mini-operate.html").read_text("utf-8")
    assert "Shed load" in page and f"{SUITE}-mini-operate-spread.svg" in page
    assert (site / f"{SUITE}-mini-operate-spread.svg").is_file()
    assert "Its worst week against rule" in page and "ucbench new --policy" in page
    assert (site / f"{SUITE}-mini-operate-week-1.svg").is_file()
    front = (site / "index.html").read_text("utf-8")
    assert f"{SUITE}-mini-operate-to-beat.svg" in front and "% by rule" in front

    result = evaluated("rule")
    regrets, shares = result.plot().axes[0].lines[0].get_data()
    assert regrets[1:-1] == pytest.approx(sorted(100 * x.regret for x in result.runs))
    assert shares[1:-1] == pytest.approx(np.arange(1, WEEKS + 1) / WEEKS)
    assert len(ucbench.compare(result, "coal").plot().axes) == 2
    assert "regret" in repr(result.runs[0]) and "regret" in result.to_latex()
