"""Pack generated rows into the package's data.

    python scripts/ship_labels.py FOLDER_OR_FILE...
    python scripts/ship_labels.py --generate ucjl rts --work DIR --time-limit 120

A folder is one that ``ucbench dataset generate`` wrote. Its rows are merged with those already
shipped: for each instance, the cheapest commitment and the highest bound stay. A result file of
``ucbench evaluate``, or a leaderboard entry, can only improve a shipped instance. Every number that
changes is computed again from its certificate.

``--generate`` solves the ``test`` and ``shift`` instances of suites in DIR, or those of
``--split``, and ships each split as it ends. Each row is saved at once, so the same command
resumes. A split that is shipped whole is passed over, unless ``--again`` is given. The scored
weeks of operations are in no dataset, and come from ``scripts/hindsight.py``.

It refuses to take the package's data past 20 MB, and its closing table counts the bounds that have
not converged.
"""

import argparse
import shutil
import sys
import tempfile
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import ucbench
from ucbench.episode.protocol import relative_gap
from ucbench.files import write_atomic
from ucbench.formats import commitments
from ucbench.formats import labels as io
from ucbench.formats.jsonfile import read_json
from ucbench.leaderboard import entry as entries
from ucbench.learn.data.generation import Generation
from ucbench.learn.data.store import instance_of
from ucbench.learn.data.verification import faults_of
from ucbench.results.certificates import proven_cost

MAX_BYTES = 20_000_000
MAX_GAP = 0.0025  # of a train or validation row
OWN_MAX_GAPS = {"rts": 0.015, "rts-wind": 0.02, "synth-grid": 0.05}  # their bounds are looser
OWN_MAX_GAPS |= {"synth-wind": 0.01, "synth-operation": 0.05}
OWN_MAX_GAPS |= {"rts-operation": 0.05, "rts-operation-storage": 0.05}

Rows = dict[tuple[str, str], dict[int, io.Label]]  # by suite and split, and then by index


def read_folder(folder: Path) -> list[tuple[str, io.Label]]:
    files = [(io.suite_named_in(path), path) for path in io.shards(folder)]
    return [(suite, label) for suite, path in files for label in io.read_labels(path)]


def merge(old: io.Label, new: io.Label) -> io.Label:
    """`old` itself, unless `new` has the better cost or bound."""
    best = new if new.cost < old.cost - 1e-9 * abs(old.cost) else old
    proof = new if new.lower_bound > old.lower_bound + 1e-9 * abs(old.lower_bound) else old
    if best is proof:
        return best
    parts = ("lower_bound", "prices", "converged", "fractional_bytes")
    return replace(best, **{name: getattr(proof, name) for name in parts})


def add_folder(rows: Rows, folder: Path, dispatch: bool) -> set[tuple[str, str]]:
    found, changed = read_folder(folder), set()
    if not found:
        raise ucbench.InputError(f"{folder} holds no shards")
    suites = {suite.name: suite for suite in ucbench.list_suites()}
    for name, label in found:
        if name not in suites:
            raise ucbench.InputError(f"{folder} holds rows of {name}, which is not a named suite")
        old = rows[name, label.split].get(label.index)
        new = merge(old, label) if old else label
        if new is old:
            continue
        instance = instance_of(suites[name], label)
        faults = faults_of(instance, new, dispatch)
        tolerance = OWN_MAX_GAPS.get(name, MAX_GAP)
        gap = relative_gap(new.cost, new.lower_bound)
        if gap > tolerance and label.split not in io.REFERENCE_SPLITS:
            faults.append(f"the gap is {gap:.3%}, over {tolerance:.2%}")
        if faults:
            raise ucbench.InputError(f"{folder}: {label.split}/{label.index}: {'; '.join(faults)}")
        rows[name, label.split][label.index] = new
        changed.add((name, label.split))
    return changed


def places_of(rows: Rows) -> dict[str, tuple[tuple[str, str], int]]:
    return {x.fingerprint: (key, k) for key, part in rows.items() for k, x in part.items()}


def add_entry(rows: Rows, path: Path) -> set[tuple[str, str]]:
    entry, places, changed = entries.load_entry(path), places_of(rows), set()
    for run in entry.runs:
        if run.fingerprint not in places or run.commitment is None or run.dispatch_cost is None:
            continue
        key, index = places[run.fingerprint]
        old = rows[key][index]
        new = replace(old, cost=run.dispatch_cost, seconds=run.seconds, heuristic=entry.about.name)
        if merge(old, new) is old:
            continue
        instance = instance_of(ucbench.load_suite(key[0]), old)
        bits = commitments.to_bits(commitments.from_text(run.commitment, instance.shape))
        new = replace(new, commitment_bits=bits)
        if faults := faults_of(instance, new, True):
            raise ucbench.InputError(f"{path}: {run.instance}: {'; '.join(faults)}")
        rows[key][index] = new
        changed.add(key)
    return changed


def add_result(rows: Rows, path: Path) -> set[tuple[str, str]]:
    result, places, changed = ucbench.load_result(path), places_of(rows), set()
    for run in result.runs:
        if run.fingerprint not in places or run.cost is None:
            continue
        key, index = places[run.fingerprint]
        old, suite = rows[key][index], ucbench.load_suite(key[0])
        commitment = run.commitment_array()
        if run.cost >= old.cost or commitment is None:
            continue
        new = replace(
            old,
            cost=proven_cost(instance_of(suite, old), commitment),
            seconds=run.seconds,
            heuristic=result.heuristic.name,
            commitment_bits=commitments.to_bits(commitment),
        )
        if (better := merge(old, new)) is not old:
            rows[key][index] = better
            changed.add(key)
    return changed


def write(rows: Rows, changed: set[tuple[str, str]], target: Path) -> int:
    """Replace the changed splits, unless that would pass the size limit. Returns the size."""
    with tempfile.TemporaryDirectory() as scratch:
        staged = Path(scratch)
        if target.is_dir():
            shutil.copytree(target, staged, dirs_exist_ok=True)
        files = [io.shard_path(Path(suite), split, 0) for suite, split in changed]
        for file, key in zip(files, changed, strict=True):
            io.write_labels(staged / file, key[0], [x for _, x in sorted(rows[key].items())], 19)
        size = sum(path.stat().st_size for path in staged.rglob("*") if path.is_file())
        if size > MAX_BYTES:
            raise ucbench.InputError(f"that makes {size:,} bytes, over the limit of {MAX_BYTES:,}")
        for file in files:
            write_atomic(target / file, (staged / file).read_bytes())
    return size


def generate(rows: Rows, suite: ucbench.Suite, options: argparse.Namespace) -> None:
    """Solve and ship some splits of one suite."""

    def report(state: Generation) -> None:
        print(
            f"{suite.name}/{state.split}: {state.rows} of {state.wanted} rows, "
            f"{len(state.failures)} failed, {state.seconds:.0f} s",
            file=sys.stderr,
        )

    for split in (x for x in options.split if x in suite.splits):
        count = min(options.first or suite.size(split), suite.size(split))
        if len(rows.get((suite.name, split), ())) >= count and not options.again:
            continue
        state = ucbench.generate_dataset(
            suite,
            split,
            count=count,
            out=options.work / suite.name,
            tolerance=options.tolerance,
            max_gap=max(OWN_MAX_GAPS.get(suite.name, MAX_GAP), options.tolerance),
            heuristic=options.heuristic,
            time_limit=options.time_limit or suite.time_limit,
            bound_limit=options.bound_limit,
            retry=True,
            workers=options.workers,
            progress=report,
        )
        for index, failure in state.failures.items():
            print(f"{suite.name}/{split}/{index} has no row: {failure.message}", file=sys.stderr)
        if state.rows:
            write(rows, add_folder(rows, state.folder, not options.no_dispatch), options.to)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("sources", nargs="*", type=Path)
    parser.add_argument("--to", type=Path, default=io.SHIPPED, help="the package's data folder")
    parser.add_argument(
        "--no-dispatch", action="store_true", help="trust the costs in folders, which is faster"
    )
    add = parser.add_argument_group("generating").add_argument
    add("--generate", nargs="+", default=[], metavar="SUITE", help="solve these suites' instances")
    add("--split", nargs="+", default=io.REFERENCE_SPLITS, help="of these splits (test and shift)")
    add("--work", type=Path, help="the folder for their rows")
    add("--time-limit", type=float, help="the heuristic's seconds an instance (the suite's)")
    add("--bound-limit", type=float, help="seconds an instance for the bound (no limit)")
    add("--tolerance", type=float, default=1e-5, help="the gap at which the heuristic stops")
    add("--heuristic", help="a file or a baseline (that of `ucbench dataset generate`)")
    add("--workers", type=int, default=1)
    add("--first", type=int, help="only so many instances of each split")
    add("--again", action="store_true", help="also splits that are shipped, to improve them")
    options = parser.parse_args(arguments)
    if options.generate and not options.work:
        parser.error("--generate needs --work")
    named = {suite.name: suite for suite in ucbench.list_suites()}
    if unknown := set(options.generate) - set(named):
        parser.error(f"{min(unknown)} is none of {', '.join(named)}")
    rows: Rows = defaultdict(dict)
    for folder in sorted(options.to.glob("*")):
        for suite, label in read_folder(folder):
            rows[suite, label.split][label.index] = label
    for name in options.generate:
        generate(rows, named[name], options)
    changed = set()
    for source in sorted(options.sources, key=Path.is_file):  # folders first
        if source.is_dir():
            changed |= add_folder(rows, source, not options.no_dispatch)
        elif read_json(source).get("format") == entries.FORMAT:
            changed |= add_entry(rows, source)
        else:
            changed |= add_result(rows, source)
    size = write(rows, changed, options.to)
    print(f"{'suite':<23}{'split':<11}{'rows':>6}{'mean gap':>10}{'worst':>8}{'mean s':>8}")
    for (suite, split), part in sorted(rows.items()):
        gaps = [relative_gap(x.cost, x.lower_bound) for x in part.values()]
        seconds = sum(x.seconds for x in part.values()) / len(part)
        notes = ["changed"] if (suite, split) in changed else []
        if unconverged := sum(x.converged is False for x in part.values()):
            notes.append(f"{unconverged} not converged")
        print(
            f"{suite:<23}{split:<11}{len(part):>6}{sum(gaps) / len(gaps):>10.3%}{max(gaps):>8.3%}"
            f"{seconds:>8.2f}  {', '.join(notes)}".rstrip()
        )
    print(f"{size / 1e6:.2f} MB in {options.to}")


if __name__ == "__main__":
    try:
        main()
    except ucbench.UcbenchError as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
