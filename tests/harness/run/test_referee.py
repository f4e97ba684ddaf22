"""Real workers, with heuristics that misbehave. One referee serves most, as in an evaluation."""

import sys
import time
from pathlib import Path
from types import SimpleNamespace

import psutil
import pytest

from tests.harness.support import (
    ALL_ON_COST,
    BEST_PRICES,
    BOUND,
    OPTIMUM,
    Family,
    bound_track,
    tiny,
    tolerance_track,
    wait_until,
    write,
)
from ucbench import InputError, SuiteInfo
from ucbench.harness.heuristic.source import find_source
from ucbench.harness.run.referee import Conditions, Referee
from ucbench.harness.run.scorecard import Job
from ucbench.results.calibration import NOMINAL_SECONDS

PUPPET = find_source(Path(__file__).parent / "data" / "puppet.py")
NO_SUITE = SuiteInfo(None)
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX")


@pytest.fixture(scope="module")
def workers():
    family = Family()
    yield family
    family.end()


@pytest.fixture(scope="module")
def play(workers):
    with Referee(PUPPET, Conditions(env=workers.env)) as referee:

        def play(behaviour, protocol=None, seed=0):
            protocol = protocol or tolerance_track()
            reference = BEST_PRICES if protocol.track == "bound" else None
            job = Job(tiny(behaviour), protocol, seed, reference, calibrated=False)
            return referee.run(job, NO_SUITE)[0]

        yield play


def test_a_good_run_holds_both_certificates(play):
    run = play("behaves")
    assert (run.status, run.cost, run.commitment) == ("solved", OPTIMUM, ["111", "010"])
    assert 0.95 * OPTIMUM <= run.lower_bound <= BOUND + 1e-6
    assert run.time_to_tolerance["0.25"] <= run.time_to_tolerance["0.05"] == run.seconds
    assert run.prices and run.certified and not run.message


def test_the_bound_track_runs_no_column_generation_unless_it_is_read(play):
    run = play("behaves", bound_track())
    assert (run.status, run.iterations, run.lower_bound) == ("exhausted", 0, BOUND)
    assert run.outcomes == {"improved": 1, "repeat": 3}


@pytest.mark.parametrize(
    ("behaviour", "cause", "words"),
    [
        ("wrong_shape", "malformed", "transpose it"),
        ("not_a_number", "malformed", "NaN"),
        ("text", "malformed", "not str"),
        ("negative_prices", "malformed", "negative"),
        ("too_few_units", "demand", "period 2"),
        ("too_little_power", "demand", "period 1"),
    ],
)
def test_a_bad_proposal_is_rejected_with_its_reason(play, behaviour, cause, words):
    run = play(behaviour)
    assert (run.status, run.cost) == ("rejected", None)
    assert words in run.rejections[cause].example


@pytest.mark.parametrize(
    ("behaviour", "status", "cost", "words"),
    [
        ("nothing", "no_schedule", None, ""),
        ("raises", "crashed", ALL_ON_COST, "ZeroDivisionError: a reason"),
        ("raises_infeasible", "crashed", ALL_ON_COST, "some other instance"),
        ("nan_power", "crashed", None, "power is nan"),
        ("interrupts", "crashed", None, "KeyboardInterrupt"),
        ("reads_input", "crashed", None, "EOFError"),
        ("calls_exit", "exited", ALL_ON_COST, "exit(3)"),
        pytest.param("forks", "solved", OPTIMUM, "", marks=posix),
        pytest.param("segfaults", "exited", ALL_ON_COST, "SIGSEGV", marks=posix),
        pytest.param("scribbles", "exited", ALL_ON_COST, "not hold a message", marks=posix),
    ],
)
def test_a_failure_has_a_status_keeps_what_came_and_spares_the_next_run(
    play, behaviour, status, cost, words
):
    run = play(behaviour)
    assert (run.status, run.cost) == (status, cost)
    assert words in run.message
    assert run.model_dump_json()
    after = play("behaves")
    assert (after.status, after.output) == ("solved", "")


def test_a_crash_shows_the_heuristics_own_traceback_and_output(play):
    run = play("raises")
    assert "puppet.py" in run.message.splitlines()[1] and "loop.py" not in run.message
    assert run.output == "last words\n"


def test_a_worker_that_vanishes_still_has_its_processor_time(play):
    run = play("vanishes")
    assert (run.status, run.cost) == ("exited", ALL_ON_COST)
    assert "code 7" in run.message and run.cpu_seconds > 0.2


@pytest.mark.skipif(sys.platform != "linux", reason="others do not count children's time")
def test_processor_time_includes_that_of_children(play):
    assert play("works_in_a_child").cpu_seconds > 0.35


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lets orphans be adopted")
def test_a_sleeper_is_stopped_within_a_second_and_leaves_no_process(play, workers, monkeypatch):
    """A busy machine may wake the referee late, so this looks at how long it chose to wait."""
    deadlines, receive = [], Referee._receive

    def noting(self, worker, deadline):
        deadlines.append(deadline - time.perf_counter())
        return receive(self, worker, deadline)

    monkeypatch.setattr(Referee, "_receive", noting)
    monkeypatch.setattr("ucbench.harness.run.referee._LEAST_SHARE", 0.8)
    run = play("sleeps", bound_track(2.0))
    assert deadlines[-1] < 3.0 and "so it was stopped" in run.message
    wait_until(lambda: not workers.alive())
    assert (run.status, run.seconds, run.cost) == ("time_limit", 2.0, ALL_ON_COST)
    assert (run.output, run.flags) == ("asleep\n", ["starved"])


def test_nothing_that_a_run_started_competes_with_the_next(play, workers):
    assert play("behaves").status == "solved"
    at_rest = set(workers.alive())
    assert play("leaves_a_thread").status == "solved"
    assert set(workers.alive()) == at_rest and min(x.num_threads() for x in at_rest) == 1
    assert play("leaves_a_child").status == "solved"
    wait_until(lambda: not workers.alive())


@pytest.mark.parametrize("speed", [0.5, 2.0, 0.05])
def test_a_run_has_its_whole_limit_in_calibrated_seconds(speed):
    speedometer = SimpleNamespace(read=lambda: NOMINAL_SECONDS / speed)
    with Referee(PUPPET, speedometer=speedometer) as referee:
        run, _ = referee.run(Job(tiny("tells_the_time"), bound_track(100)), NO_SUITE)
    limit = 100 / max(speed, 0.1)
    assert run.raw_limit == pytest.approx(limit) and 0.9 * limit < float(run.output) <= limit


def test_none_of_the_heuristics_threads_runs_while_the_speed_is_read(tmp_path, family):
    text = """
        import threading, time
        threading.Thread(target=time.sleep, args=[600]).start()
        def heuristic(obs): pass
    """

    def read():
        watchdogs = psutil.Process().children()
        own = [x for x in family.alive() if x not in watchdogs]
        assert wait_until(lambda: {x.status() for x in own} == {psutil.STATUS_STOPPED})
        return 0.004

    source = find_source(write(tmp_path / "h.py", text))
    with Referee(source, Conditions(env=family.env), None, SimpleNamespace(read=read)) as referee:
        assert referee.run(Job(tiny(), bound_track()), NO_SUITE)[0].calibration_seconds == 0.004


def test_a_late_schedule_does_not_count(play):
    run = play("is_late", bound_track(0.8))
    assert (run.status, run.cost, run.cost_at) == ("time_limit", ALL_ON_COST, {"0.8": ALL_ON_COST})


def test_a_flood_of_output_is_cut_to_its_end(play):
    run = play("prints")
    assert run.status == "solved"
    assert run.output.endswith("done: é\n") and len(run.output) <= 4000


def test_a_flood_of_schedules_ends_at_the_limit(play):
    run = play("floods", bound_track(1.0))
    assert run.status == "time_limit" and run.outcomes["improved"] > 1
    assert run.trace[-1].cost == run.cost < 2300 and run.trace[-1].seconds <= 1.0


def test_the_seed_decides_every_random_stream(play):
    first, again, other = (play("draws", seed=seed).output.split()[:3] for seed in (1, 1, 2))
    assert first == again and len({*first, *other}) == 6


def test_libraries_have_one_thread_whatever_the_environment_says(monkeypatch):
    for library in ("OMP", "OPENBLAS", "NUMBA"):
        monkeypatch.setenv(f"{library}_NUM_THREADS", "4")
    monkeypatch.setattr("ucbench.harness.run.referee.warm_up", lambda: None)  # Numba reads them
    with Referee(PUPPET) as referee:
        run, _ = referee.run(Job(tiny("counts_threads"), bound_track()), NO_SUITE)
    assert run.output.splitlines()[0] == "{1} 1 1 1"


def test_torch_has_one_thread_even_if_setup_asked_for_more(tmp_path):
    pytest.importorskip("torch")
    file = write(
        tmp_path / "h.py",
        """
        import torch
        def setup(suite): torch.set_num_threads(4)
        def heuristic(obs): print(torch.get_num_threads())
        """,
    )
    with Referee(find_source(file)) as referee:
        assert set(referee.run(Job(tiny(), bound_track()), NO_SUITE)[0].output.split()) == {"1"}


def test_the_memory_limit_ends_one_run_only(family):
    with Referee(PUPPET, Conditions(memory_limit=600 * 2**20, env=family.env)) as referee:
        run, _ = referee.run(Job(tiny("hoards"), tolerance_track()), NO_SUITE)
        assert (run.status, run.cost, family.alive()) == ("memory_limit", ALL_ON_COST, [])
        assert "over the limit of 600" in run.message
        assert referee.run(Job(tiny("behaves"), tolerance_track()), NO_SUITE)[0].status == "solved"


@pytest.mark.parametrize(
    ("text", "limit", "words"),
    [
        ("import time\ndef setup(suite): time.sleep(1e6)", 0.3, "took over 0.3 s"),
        ("import not_installed", 100, "No module named 'not_installed'"),
        ("import os; print('bye'); os._exit(4)", 100, "code 4\nbye"),
    ],
)
def test_a_failed_setup_is_not_waited_for_again(tmp_path, family, monkeypatch, text, limit, words):
    file = write(tmp_path / "h.py", f"{text}\ndef heuristic(obs): pass")
    with Referee(find_source(file), Conditions(limit, env=family.env)) as referee:
        first, _ = referee.run(Job(tiny(), tolerance_track()), NO_SUITE)
        assert first.status == "setup_failed" and words in first.message
        wait_until(lambda: not family.alive())
        monkeypatch.delattr("ucbench.harness.run.referee.WorkerProcess")
        assert referee.run(Job(tiny(), tolerance_track()), NO_SUITE)[0] == first


def test_a_file_without_a_heuristic_is_refused(tmp_path):
    referee = Referee(find_source(write(tmp_path / "h.py", "x = 1")))
    with referee, pytest.raises(InputError, match="defines no function"):
        referee.run(Job(tiny(), tolerance_track()), NO_SUITE)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux signals a parent's death")
def test_a_worker_does_not_outlive_its_warden(play, workers):
    play("behaves")
    (watchdog,) = [x for x in workers.alive() if x.parent() == psutil.Process()]
    watchdog.kill()
    wait_until(lambda: not workers.alive())
    assert play("behaves").status == "solved"
