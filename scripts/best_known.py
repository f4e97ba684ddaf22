"""Search at length for cheaper schedules of some suites' `test` instances than those shipped.

    python scripts/best_known.py pglib-rts pglib-ca pglib-ferc --work DIR --minutes 120
    python scripts/ship_labels.py DIR/pglib-rts DIR/pglib-ca DIR/pglib-ferc

Each instance begins with the cheapest of its shipped schedule and those of the shipped entries. In
a turn, `core-fixing` runs twice afresh and once from the best schedule. HiGHS then solves the MILP
over the cells on which these disagree, and over ever more cells for as long as the turn lasts.
Instances with larger gaps to their bounds get more turns.

DIR keeps the best checked schedules and the CPU time of each turn, so the same command resumes.
"""

import argparse
import json
import math
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy.ndimage import maximum_filter1d

import ucbench
from ucbench.baselines import core_fixing
from ucbench.episode.protocol import relative_gap
from ucbench.files import write_atomic
from ucbench.formats import commitments
from ucbench.formats import labels as io
from ucbench.leaderboard.entry import load_entry
from ucbench.problem.arrays import Bools, Commitment, Floats
from ucbench.results.certificates import proven_cost

BOARDS = Path(__file__).resolve().parents[1] / "leaderboards"
RUN_SHARE = 0.15  # of a turn, for each of the three runs; HiGHS has the rest
GAP = 1e-7  # at which a run or a MILP ends
NEARBY = 2  # periods
WHOLE = 1e-3  # the relaxation agrees with a cell if it is this near


def improved(label: io.Label, instance: ucbench.Instance, on: Commitment) -> io.Label:
    """`label`, with the commitment `on` if the checker finds that cheaper."""
    cost = proven_cost(instance, on)
    if cost >= label.cost - 1e-9 * abs(label.cost):
        return label
    return replace(
        label, cost=cost, commitment_bits=commitments.to_bits(on), heuristic="best_known"
    )


def starting_labels(suite: str, work: Path) -> list[io.Label]:
    """The cheapest of what `work` holds, the shipped labels and the shipped entries."""
    files = io.shards(io.SHIPPED / suite, "test") + io.shards(work / suite, "test")
    every = sorted((x for path in files for x in io.read_labels(path)), key=lambda x: -x.cost)
    best = {x.fingerprint: x for x in every}
    for path in BOARDS.glob(f"{suite}-*/*.json"):
        for run in load_entry(path).runs:
            label = best.get(run.fingerprint)
            if label and run.commitment and (run.dispatch_cost or math.inf) < label.cost:
                instance = ucbench.load_instance(f"{suite}/test/{label.index}")
                on = commitments.from_text(run.commitment, instance.shape)
                best[run.fingerprint] = improved(label, instance, on)
    if not best:
        raise SystemExit(f"error: {suite} has no shipped test instances")
    return sorted(best.values(), key=lambda x: x.index)


def take_turn(instance: ucbench.Instance, label: io.Label, turn: int, seconds: float) -> Commitment:
    """The best commitment of one `turn`, whose number gives its seeds."""
    relaxed = []
    note = [(lambda search, _: relaxed.append(search.estimate.fractional), None)]
    solve = partial(
        ucbench.solve_in_process,
        instance,
        partial(core_fixing.heuristic, opening=note),
        prices=label.prices,
        tolerance=GAP,
        time_limit=RUN_SHARE * seconds,
    )
    starts = None, None, ucbench.dispatch(instance, label.commitment)
    runs = [solve(start=x, seed=len(starts) * turn + k) for k, x in enumerate(starts)]
    best = min(runs, key=lambda x: x.cost or math.inf).schedule
    deadline = time.perf_counter() + (1 - len(starts) * RUN_SHARE) * seconds
    others = [label.commitment, *(x.schedule.commitment for x in runs if x.schedule)]
    for free in neighbourhoods(best.commitment, others, relaxed):
        fixing, left = np.where(free, ucbench.FREE, best.commitment), deadline - time.perf_counter()
        found = ucbench.complete(instance, fixing, start=best, gap=GAP, time_limit=left)
        best = found.schedule or best
        if found.status != "optimal":
            break
    return best.commitment


def neighbourhoods(on: Commitment, others: list[Commitment], relaxed: list[Floats]) -> list[Bools]:
    """Ever more cells: where `others` differ, where the relaxation does, those nearby, and all."""
    disputed = (np.array(others) != on).any(axis=0)
    undecided = (np.abs(np.array([*others, *relaxed]) - on) > WHOLE).any(axis=0)
    switches = np.diff(on, prepend=on[:, :1]) != 0
    nearby = maximum_filter1d(undecided | switches, 2 * NEARBY + 1)
    return [disputed, undecided, nearby, np.ones(on.shape, bool)]


def urgency(label: io.Label, turns: list[float]) -> float:
    """An instance's share of the turns grows as the cube root of its gap."""
    return math.cbrt(relative_gap(label.cost, label.lower_bound)) / (len(turns) + 0.1)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("suites", nargs="+", metavar="SUITE")
    add("--work", type=Path, required=True, metavar="DIR", help="the folder for what is found")
    add("--minutes", type=float, default=120, help="of CPU time in all, earlier calls' too (120)")
    add("--turn", type=float, default=60, help="the seconds of a turn (60)")
    options = parser.parse_args(arguments)
    labels = {suite: starting_labels(suite, options.work) for suite in options.suites}
    names = {f"{s}/test/{x.index}": (s, k) for s in labels for k, x in enumerate(labels[s])}
    ledger = options.work / "turns.json"
    turns = {x: [] for x in names} | (json.loads(ledger.read_text()) if ledger.exists() else {})

    while (minutes := sum(map(sum, turns.values())) / 60) < options.minutes:
        name = max(names, key=lambda x: urgency(labels[names[x][0]][names[x][1]], turns[x]))
        (suite, k), began = names[name], time.process_time()
        old, instance = labels[suite][k], ucbench.load_instance(name)
        new = improved(old, instance, take_turn(instance, old, len(turns[name]), options.turn))
        turns[name].append(time.process_time() - began)
        labels[suite][k] = new if new is old else replace(new, seconds=sum(turns[name]))
        (options.work / suite).mkdir(parents=True, exist_ok=True)
        io.write_labels(io.shard_path(options.work / suite, "test", 0), suite, labels[suite])
        write_atomic(ledger, json.dumps(turns).encode())
        gap = relative_gap(new.cost, new.lower_bound)
        print(f"{minutes:5.1f} min {name:19} {old.cost:,.2f} to {new.cost:,.2f}, gap {gap:.4%}")


if __name__ == "__main__":
    main()
