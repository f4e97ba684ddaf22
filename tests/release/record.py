"""Writes the latest release's folder in ``data``, and knows that commit's modules.

With that commit installed, run ``python -m tests.release.record PART...``, with a copy of this
folder in its checkout. The parts are ``surface``, ``outputs`` and ``stored``. To pin a new release,
add it to `surface.RELEASES`, and let `record_stored` write the formats that it added.
"""

import contextlib
import dataclasses
import importlib
import json
import shutil
import sys
import tempfile
from pathlib import Path

import ucbench
from tests.release import outputs, surface
from tests.release.stored import digest
from tests.release.test_stored_dcff0cd import FILES, GUIDES, SUITE, prediction
from ucbench.leaderboard import adding
from ucbench.leaderboard.entry import About, Entry
from ucbench.results.metrics import summarise

DATA = surface.DATA / surface.RELEASES[-1]
PACKAGES = ("ucbench", "ucbench.env", "ucbench.learn", "ucbench.leaderboard", "ucbench.search")
# What the docs and examples show outside those packages, and the entry point.
SHOWN = (
    "ucbench.baselines",
    "ucbench.baselines.core_fixing.heuristic",
    "ucbench.baselines.learned_core.heuristic",
    "ucbench.cli.app.main",
    "ucbench.env",
    "ucbench.errors.InputError",
    "ucbench.files.require_writable",
    "ucbench.files.write_atomic",
    "ucbench.formats.pglib.write_pglib",
    "ucbench.formats.prices.read_prices",
    "ucbench.formats.prices.write_prices",
    "ucbench.formats.schedule.read_schedule",
    "ucbench.formats.schedule.write_schedule",
    "ucbench.suites.create_suite",
    "ucbench.suites.load_instance",
    "ucbench.suites.load_suite",
)


def write(name, rows):
    """One key a line."""
    lines = ",\n".join(f" {json.dumps(key)}: {json.dumps(value)}" for key, value in rows.items())
    (DATA / name).write_text(f"{{\n{lines}\n}}\n")


def is_public(base):
    """Whether a program could name this base class."""
    package = base.__module__.partition(".")[0]
    if package == "ucbench":
        return base.__name__ in ucbench.__all__
    return base.__name__ in {
        *("Exception", "ValueError", "RuntimeError", "tuple", "BaseModel", "Sequence"),
        *("Env", "Wrapper", "Module", "LightningModule", "LightningDataModule"),
    }


def record_surface():
    exported = [f"{x}.{name}" for x in PACKAGES for name in importlib.import_module(x).__all__]
    names, members, first_path = {}, {}, {}
    for path in (*exported, *SHOWN):
        thing = surface.resolve(path)
        first = first_path.setdefault(id(thing), path)
        names[path] = found = surface.describe(thing) | {"exported": path in exported}
        if first != path:
            found["same_as"] = first
        if found["kind"] == "class":
            found["bases"] = [x.__name__ for x in thing.__mro__[1:] if is_public(x)]
            for name in sorted(surface.members(thing)):
                members[f"{first}.{name}"] = surface.describe_member(thing, name)
    del names["ucbench.__version__"]["value"]
    write("names.json", names)
    write("members.json", members)
    write("commands.json", surface.commands())


def record_outputs():
    with tempfile.TemporaryDirectory() as folder:
        done = outputs.run_all(Path(folder))
    for code, line in outputs.LINES:
        assert done[line][0] == code, (line, done[line])
    write("outputs.json", {line: outputs.keys_of(out) for line, (_, out, _) in done.items()})


def record_stored():
    """Version 2 of each format, a guide for each target, and what this release reads in them."""
    (DATA / "grid.json").write_text(json.dumps(outputs.GRID) + "\n")
    with contextlib.chdir(DATA):
        instance = dataclasses.replace(ucbench.load_instance("grid.json"), name="grid.json")
    schedule = ucbench.dispatch(instance, [[1, 1], [1, 1]])
    prices = ucbench.bound(instance).prices
    ucbench.write_schedule(DATA / "schedule.json", instance, schedule, prices=prices)
    ucbench.write_schedule(DATA / "schedule.csv", instance, schedule)
    ucbench.write_prices(DATA / "prices.json", prices)

    result = ucbench.evaluate("priority-list", SUITE, first=1, time_limit=20, tolerances=[0.5])
    result.save(DATA / "result.json")
    _write_entry(result)

    options = {"count": 1, "heuristic": "priority-list", "tolerance": 0.9}
    with tempfile.TemporaryDirectory() as folder:
        ucbench.generate_dataset(SUITE, out=folder, **options)
        shutil.copytree(folder, DATA / "labels", ignore=shutil.ignore_patterns(".*"))
    ucbench.download_dataset(SUITE, DATA / "dataset", DATA / "labels")

    for target in GUIDES:
        ucbench.learn.train_guide(SUITE, target, out=DATA / target, rows=3, epochs=3, width=4)
    write("predictions.json", {target: prediction(DATA / target) for target in GUIDES})
    write("digests.json", {name: digest(DATA / name) for name in FILES})


def _write_entry(result):
    """As `add` writes one, but of a single run: a whole split would take 130 kB."""
    protocol, (run,) = result.protocols["bound"], result.runs_on("bound")
    compact = adding._dispatched(adding._compact(run, protocol), run)
    shared = set(Entry.model_fields) & set(ucbench.Result.model_fields) - {"runs"}
    entry = Entry(
        **result.model_dump(include=shared),
        about=About(name="priority-list", description="One run"),
        protocol=protocol,
        summary=summarise([compact.to_run(protocol)], protocol),
        runs=[compact],
    )
    (DATA / "entry.json").write_text(entry.to_text())


if __name__ == "__main__":
    DATA.mkdir(exist_ok=True)
    for part in sys.argv[1:]:
        {"surface": record_surface, "outputs": record_outputs, "stored": record_stored}[part]()
