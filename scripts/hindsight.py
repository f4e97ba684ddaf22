"""Compute the hindsight bound and a good schedule for each scored week of suites of operations.

    python scripts/hindsight.py DIR synth-operation rts-operation
    python scripts/ship_labels.py DIR/*

Each row is saved at once, so the same command resumes.
"""

import argparse
import math
import time
from pathlib import Path

import ucbench
from ucbench.formats import commitments
from ucbench.formats import labels as io
from ucbench.operation.hindsight import hindsight_commitment
from ucbench.results.certificates import proven_bound, proven_cost
from ucbench.results.reference import reference_relaxation


def label(suite: ucbench.Suite, split: str, index: int) -> io.Label:
    week, origin = suite.instance(split, index), suite.origin(split, index)
    began = time.process_time()
    commitment = hindsight_commitment(week)
    seconds = time.process_time() - began
    relaxed = reference_relaxation(week, math.inf)
    return io.Label(
        split=split,
        index=index,
        fingerprint=week.fingerprint,
        start_day=origin.start_day,
        seed=origin.seed,
        cost=proven_cost(week, commitment),
        lower_bound=proven_bound(week, relaxed.prices),
        prices=relaxed.prices,
        seconds=seconds,
        heuristic="hindsight",
        n_units=week.n_units,
        commitment_bits=commitments.to_bits(commitment),
        converged=relaxed.converged,
        fractional_bytes=io.quantised(relaxed.fractional),
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("suites", nargs="+")
    options = parser.parse_args()
    for suite in map(ucbench.load_suite, options.suites):
        for split in (x for x in io.REFERENCE_SPLITS if x in suite.splits):
            path = io.shard_path(options.folder / suite.name, split, 0)
            rows = list(io.read_labels(path)) if path.exists() else []
            for index in range(len(rows), suite.size(split)):
                rows.append(label(suite, split, index))
                io.write_labels(path, suite.name, rows)
                print(f"{suite.name}/{split}/{index}", flush=True)


if __name__ == "__main__":
    main()
