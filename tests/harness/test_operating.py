"""Policies in real workers, on an operation small enough to cost by hand.

Unit `cheap` costs 10 a MW, and `dear` 100 a period and 20 a MW. Each gives 10 to 50 MW. Both are on
in the first period, which is settled. With both on, `dear` idles at 10 MW, for 300 a period.
"""

import os
from dataclasses import replace

import numpy as np
import pytest

import ucbench
from tests.harness.support import FLEET, tiny, write
from tests.operation.support import town
from ucbench import InputError, SuiteInfo
from ucbench.harness.heuristic.loading import load_policy
from ucbench.harness.heuristic.source import find_source
from ucbench.harness.run.messages import encode
from ucbench.harness.run.operations import pack_concealed, unpack_concealed
from ucbench.problem import Fleet, Operation, Store

RUNNING = Fleet(replace(unit, initially_on=True, initial_periods=9) for unit in FLEET)
DEMAND, WIND = [40, 45, 35, 30], [0, 5, 10, 0]
NET = 40 + 40 + 25 + 30
BOTH_ON = 10 * (NET - 40) + 4 * 300


def week(name="week", **more):
    return Operation(RUNNING, DEMAND, wind=WIND, name=name, **more)


def evaluate(policy, *names, **options):
    return ucbench.evaluate(policy, instances=[week(x) for x in names or ["week"]], **options)


def test_a_policy_pays_for_what_came_and_sees_nothing_later(tmp_path):
    text = """
        def setup(suite, word):
            global WORD
            WORD = word

        class Policy:
            def __init__(self, statuses):
                self.statuses, self.calls = statuses, 0

            def __call__(self, obs):
                self.calls += 1
                print(WORD, self.calls, *obs.actual.demand.astype(int), end=";")
                return self.statuses
    """
    params, out = {"word": "at", "statuses": [1, 1]}, tmp_path / "r.json"
    result = evaluate(write(tmp_path / "p.py", text), "a", "b", params=params, out=out)
    for run in result.runs:
        assert (run.track, run.status, run.operated, run.cost) == (
            "operate",
            "operated",
            4,
            BOTH_ON,
        )
        assert run.output == "at 1 40;at 2 40 45;at 3 40 45 35;at 4 40 45 35 30;"
        assert run.lower_bound == pytest.approx(10 * NET, rel=1e-4)
        assert ucbench.check(week(), run.schedule(week(run.instance))).cost == BOTH_ON
    assert result.control is None and ucbench.load_result(out) == result
    assert evaluate(tmp_path / "p.py", "a", "b", params=params, out=out) == result


def test_two_truths_are_one_message_in_advance():
    store = Store("battery", max_level=20, max_charge=5, max_discharge=5)
    known = {"stores": [store], "other_renewables": [3, 2, 1, 0], "renewable_min": [1, 1, 0, 0]}
    known |= {"period_hours": 0.5, "shed_penalty": [7, 8, 9, 9], "history": [week()]}
    other = Operation(RUNNING, [1, 2, 3, 4], wind_forecast=[9] * 4, name="week", **known)
    message = pack_concealed(week(**known), 0)
    assert encode(message) == encode(pack_concealed(other, 0))
    assert unpack_concealed(message).fingerprint == other.concealed().fingerprint


FAULTY = """
    import os, sys, time

    def policy(obs, fault):
        if obs.period == 2:
            return eval(fault)
        return [1, 1]
"""


@pytest.mark.parametrize(
    ("fault", "status", "words"),
    [
        ("1 / 0", "crashed", "ZeroDivisionError"),
        ("None", "malformed", "a plan"),
        ("[1, 1, 1]", "malformed", "each of the 2 units"),
        ("[1, float('nan')]", "malformed", "NaN"),
        ("sys.exit(3)", "exited", "exit(3)"),
        ("os._exit(4)", "exited", "code 4"),
        ("time.sleep(600)", "time_limit", "used all of its"),
    ],
)
def test_after_a_fault_the_simple_rule_operates_the_rest(tmp_path, fault, status, words):
    limit = 3 if status == "time_limit" else None
    file = write(tmp_path / "p.py", FAULTY)
    (run,) = evaluate(file, params={"fault": fault}, time_limit=limit).runs
    assert (run.status, run.operated, run.fell_back, run.shed_mwh) == (status, 2, True, 0)
    assert "period 2" in run.message and words in run.message
    assert 10 * NET < run.cost == ucbench.check(week(), run.schedule(week())).cost <= BOTH_ON


def test_a_failed_setup_leaves_the_whole_week_to_the_rule(tmp_path):
    (run,) = evaluate(write(tmp_path / "p.py", "import nowhere\ndef policy(obs): ...")).runs
    assert (run.status, run.operated) == ("setup_failed", 0) and run.cost <= BOTH_ON


def test_the_limit_is_for_all_steps_together_and_ucbenchs_compiling_is_free(tmp_path):
    text = """
        import time, types
        from numba.core import event

        def policy(obs, module):
            kernel = types.SimpleNamespace(py_func=types.SimpleNamespace(__module__=module))
            with event.trigger_event("numba:compile", {"dispatcher": kernel}):
                limit = policy.__dict__.setdefault("limit", obs.time_left)
                time.sleep(0.6 * limit * (obs.period < 2))
            return [1, 1]
    """
    file = write(tmp_path / "p.py", text)
    own, free = (
        evaluate(file, params={"module": x}, time_limit=3).runs[0] for x in ("p", "ucbench.search")
    )
    assert (own.status, own.operated <= 1, own.seconds) == ("time_limit", True, own.raw_limit)
    assert free.status == "operated" and free.seconds < free.raw_limit


def test_a_policys_process_cannot_load_the_future(tmp_path):
    text = """
        import ucbench

        def setup(suite):
            global opened
            opened, suite = [], ucbench.load_suite("synth-operation")
            doors = {
                "train": lambda: suite.instance("train", 0),
                "test": lambda: ucbench.load_instance("synth-operation/test/0"),
                "mini": lambda: suite.instance("mini", 0),
                "shift": lambda: suite.instance("shift", 0),
                "fresh": lambda: suite.fresh("test", 0, 1),
                "real": lambda: ucbench.load_instance("rts-operation/test/0"),
                "scenarios": lambda: ucbench.load_instance("rts-wind/train/0"),
                "hold-out": lambda: ucbench.load_holdout("rts-wind/validation/0"),
                "days": lambda: ucbench.load_instance("rts/train/0"),
                "stores": lambda: ucbench.load_instance("rts-storage/train/0"),
                "rows": lambda: ucbench.train("rts", "nearest"),
            }
            for name, door in doors.items():
                try:
                    door()
                except ucbench.InputError as error:
                    if "withheld" in str(error):
                        continue
                opened.append(name)

        def policy(obs):
            raise SystemExit(opened)
    """
    (run,) = evaluate(write(tmp_path / "p.py", text)).runs
    assert "exit(['train'])" in run.message


def test_a_policy_goes_to_the_generated_weeks_by_default_and_fresh_draws_new_ones(monkeypatch):
    def policy(obs):
        return np.ones(len(obs.fleet))

    def at_no_price(instance):
        return ucbench.Prices(np.zeros(instance.n_periods))

    monkeypatch.setattr("ucbench.results.tracks.base.reference_prices", at_no_price)
    usual, fresh = (ucbench.evaluate(policy, first=1, fresh=x).runs[0] for x in (None, 7))
    assert (usual.instance, usual.operated) == ("synth-operation/test/0", 168)
    assert (fresh.instance, fresh.operated) == ("synth-operation/test+fresh7/0", 168)
    assert usual.cost != fresh.cost


def test_a_heuristic_plans_each_period(tmp_path):
    text = """
        import numpy as np
        def heuristic(obs):
            print(obs.instance.n_periods, end=" ")
            yield np.ones(obs.instance.shape)
    """
    (run,) = evaluate(write(tmp_path / "h.py", text)).runs
    assert run.status == "operated" and 10 * NET <= run.cost <= BOTH_ON
    assert list(dict.fromkeys(run.output.split())) == ["4", "3", "2", "1"]


@pytest.mark.parametrize(
    ("text", "is_policy"),
    [
        ("def policy(obs): ...", True),
        ("from agents import Policy", True),
        ("if True:\n    policy = print", True),
        ("def heuristic(obs):\n    policy = 1", False),
        ("policy = load()\ndef heuristic(obs): ...", False),
    ],
)
def test_a_policy_is_known_without_running_it(tmp_path, text, is_policy):
    assert find_source(write(tmp_path / "p.py", text)).is_policy == is_policy


def test_what_does_not_fit_is_refused(tmp_path):
    from tests.harness.run.test_grids import INSTANCE as GRID

    file = write(tmp_path / "p.py", "def policy(obs): ...")
    for heuristic, options, words in [
        (file, {"suite": "synth10"}, "is a policy.*synth-operation"),
        (file, {"instances": [GRID]}, "a grid with lines"),
        (file, {"track": "bound"}, "no bound track"),
        (file, {"instances": [week()], "fresh": 1}, "new weeks of synth-operation"),
        ("highs", {"suite": "synth10", "track": "operate"}, "no operate track"),
        ("highs", {"instances": [week(), tiny()]}, "no track in common"),
    ]:
        with pytest.raises(InputError, match=words):
            ucbench.evaluate(heuristic, first=None if "instances" in options else 1, **options)
    with pytest.raises(InputError, match="is a policy"):
        ucbench.solve(tiny(), file)


def test_a_policy_loads_in_this_process_too():
    seen = []

    def mine(obs, note):
        seen.append((obs, note, os.getpid()))

    load_policy(mine, SuiteInfo(None), {"note": 1})("obs")
    assert seen == [("obs", 1, os.getpid())]


def test_an_operation_that_is_longer_than_any_instance_reaches_the_worker():
    system = town(1680).concealed()
    assert unpack_concealed(pack_concealed(system, 0)).fingerprint == system.fingerprint
