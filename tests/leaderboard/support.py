"""Results with real schedules and prices, scored by the referee, at times that the test chooses."""

import functools
import json
from pathlib import Path

import numpy as np

import ucbench
from ucbench.episode.protocol import HARNESS_VERSION
from ucbench.formats import commitments
from ucbench.harness.plan import protocols
from ucbench.harness.run.messages import Message
from ucbench.harness.run.scorecard import Job, Scorecard
from ucbench.leaderboard.entry import load_entry
from ucbench.results.calibration import NOMINAL_SECONDS
from ucbench.results.records import Control, Machine
from ucbench.results.result import HeuristicRecord
from ucbench.results.tracks import track_of

ROOT = Path(__file__).resolve().parents[2]
FIXTURE = Path(__file__).parent / "data" / "entry-v1.json"
MACHINE = Machine(
    processor="Test CPU",
    cores=2,
    memory_gib=8,
    system="Linux",
    versions={},
)
NASTY = "<img src=x onerror=a=1>|*b* $x^$ & é"


@functools.cache
def material():
    """For each instance: its prices, a schedule 15% or more above them, and one within 4%."""
    found = []
    for run in load_entry(FIXTURE).runs:
        instance = ucbench.load_instance(run.instance)
        poor = ucbench.dispatch(instance, np.ones(instance.shape))
        good = ucbench.dispatch(instance, commitments.from_text(run.commitment, instance.shape))
        found.append((instance, run.prices.to_prices(), poor, good))
    return found


def simulated(name, times, track=None, limit=None, first=10, claims=False, seeds=(0,), **fields):
    """A result on synth10/mini. The poor schedule comes at 0.1 s, and the good one at `times`."""
    rules = protocols(track, "standard", (0.1, 0.06, 0.04), limit, False)
    times = times if isinstance(times, list) else [times] * 10
    runs = [
        simulated_run(protocol, *each, seconds, claims, seed)
        for protocol in rules.values()
        for each, seconds in zip(material()[:first], times, strict=False)
        for seed in seeds
    ]
    return ucbench.Result(
        **{
            "harness_version": HARNESS_VERSION,
            "created": "2026-01-01T00:00:00+00:00",
            "heuristic": HeuristicRecord(name=name, sha256="0" * 64),
            "suite": "synth10",
            "split": "mini",
            "protocols": rules,
            "workers": 1,
            "machine": MACHINE,
            "control": Control(passed=True),
            "planned": len(runs),
            "runs": runs,
        }
        | fields
    )


def simulated_run(protocol, instance, prices, poor, good, seconds, claims=False, seed=0):
    card = Scorecard(Job(instance, protocol, seed, prices if protocol.track == "bound" else None))
    if claims:
        bound = ucbench.price(instance, prices).lower_bound
        card.enter(0.05, Message("claim", {"iteration": 0, "bound": bound * 1.001}))
    else:
        arrays = {"energy": prices.energy, "reserve": prices.reserve}
        card.enter(0.05, Message("prices", {"iteration": 1}, arrays))
    for when, schedule in (0.1, poor), (seconds, good):
        if when is not None:
            arrays = {"commitment": schedule.commitment, "power": schedule.power}
            card.enter(when, Message("schedule", {"iteration": 2}, arrays))
    return card.close("time_limit", protocol.time_limit, output="/home/someone/secret")


def changed(result, **fields):
    return result.model_copy(update={"runs": [x.model_copy(update=fields) for x in result.runs]})


def slowed(result, factor, whole=True):
    """On a machine that is slower by `factor`, and was given as much longer if `whole`."""
    runs = []
    for run in result.runs:
        protocol = result.protocols[run.track]
        fields = {"calibration_seconds": factor * NOMINAL_SECONDS}
        if whole:
            fields["raw_limit"] = factor * protocol.time_limit
            fields["seconds"] = run.seconds if run.status == "solved" else fields["raw_limit"]
        runs.append(track_of(run).with_figures(run.model_copy(update=fields), protocol))
    return result.model_copy(update={"runs": runs})


def edit(path, change):
    document = json.loads(path.read_text())
    change(document)
    path.write_text(json.dumps(document))
