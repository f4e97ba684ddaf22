"""The one rule for outputs, on every command and function that writes."""

import json
import re
import shutil
from pathlib import Path

import pytest
import typer.main

import ucbench
from tests.formats.test_ucjl import CASE
from ucbench.cli.app import app

STORED = Path(__file__).resolve().parents[1] / "release" / "data" / "2eff80c"
OWN_DATA = Path(__file__).resolve().parents[2] / "examples" / "own-data"
NOTES = b"a user's own notes\n"
SHORT = "--suite synth10 --first 1 --time-limit 1"

# Each command that writes, and files that it would write.
WRITERS = {
    "new out.py": ["out.py"],
    "new --policy out.py": ["out.py"],
    "operate priority-policy --plot out.png": ["out.png"],
    "export case.json out.mps": ["out.mps"],
    "export case.json out.lp": ["out.lp"],
    "export case.json out.json": ["out.json"],
    "solve case.json --out out.json": ["out.json"],
    "solve case.json --out out.csv": ["out.csv"],
    "solve case.json --plot out.png": ["out.png"],
    "bound case.json --out out.json": ["out.json"],
    f"evaluate highs {SHORT} --out out.json": ["out.json"],
    f"evaluate highs {SHORT} --out out.json --restart": ["out.json"],
    f"race highs rmp-fixing {SHORT} --out out.json --restart": ["out.json"],
    "report result.json --out out": ["out/report.tex", "out/method.md", "out/bound-ranking.csv"],
    "leaderboard build --dir out": ["out/README.md", "out/site/index.html", "out/site/site.css"],
    "suite create out --fleet fleet.csv --demand demand.csv": ["out/suite.json"],
    "train synth200 --model nearest --rows 8 --out out": [
        "out/model.json",
        "out/weights.safetensors",
    ],
    "dataset generate synth10 --count 1 --out out": ["out/train-00000.parquet"],
    "dataset download rows --to out": ["out/README.md", "out/data/train.parquet"],
}
# These name no output: the first two have their tests beside their code.
OTHERS = {"leaderboard add", "dataset push", "dataset verify", "leaderboard verify", "leaderboard"}
OTHERS |= {"score", "compare", "check", "show", "suites", "baselines"}


def contents():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def put(name, content):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_bytes(content)


@pytest.fixture(autouse=True)
def inputs(cli):
    stored = [STORED / "result.json", STORED / "race.json"]
    for file in (*stored, OWN_DATA / "fleet.csv", OWN_DATA / "demand.csv"):
        shutil.copy(file, ".")
    shutil.copytree(STORED / "dataset", "rows")
    for name in "ab":
        put(f"scenarios/{name}.json", json.dumps(CASE).encode())
    instance = ucbench.load_instance("case.json")
    prices = ucbench.Prices([20.0] * 4)
    schedule = ucbench.Schedule([[1] * 4, [0] * 4], [[100] * 4, [0] * 4])
    ucbench.write_prices("prices.json", prices)
    ucbench.write_schedule("best.json", instance, schedule, prices=prices)
    put("mine.py", b"def heuristic(obs):\n    return obs.fractional > 0\n")


def assert_refused(cli, line, words):
    before = contents()
    done = cli(line)
    assert (done.code, done.out) == (2, ""), done.err
    assert re.search(words, done.err)
    assert contents() == before


def commands(group, words=()):
    for name, command in getattr(group, "commands", {}).items():
        if command.params:
            yield " ".join([*words, name])
        yield from commands(command, [*words, name])


def test_every_command_is_accounted_for():
    names = set(commands(typer.main.get_command(app))) - OTHERS
    assert names and [x for x in names if not any(y.startswith(f"{x} ") for y in WRITERS)] == []


@pytest.mark.parametrize("other", [NOTES, (STORED / "entry-bound.json").read_bytes()], ids=len)
@pytest.mark.parametrize(("line", "file"), [(x, y) for x in WRITERS for y in WRITERS[x]])
def test_a_file_of_another_kind_stays(cli, line, file, other):
    put(file, other)
    assert_refused(cli, line, r"\bout\b")


@pytest.mark.parametrize(
    "line",
    [
        "export case.json case.json",
        "export case.json case.json --ignore notes",
        "export scenarios scenarios/a.json",
        "solve case.json --out ./case.json",
        "solve scenarios --out scenarios/b.json",
        "solve case.json --heuristic mine.py --out mine.py",
        "solve case.json --heuristic mine.py --param start=best.json --out best.json",
        "bound case.json --prices prices.json --out prices.json",
        "bound case.json --prices best.json --out best.json",
        "bound scenarios --out scenarios/a.json",
        "bound scenarios/*.json --out scenarios/a.json",
        "evaluate mine.py --instance scenarios --out scenarios/a.json",
        f"evaluate mine.py {SHORT} --out mine.py",
        f"evaluate mine.py {SHORT} --param earlier=result.json --out result.json",
        f"race highs mine.py {SHORT} --out mine.py",
        "race highs mine.py --instance case.json --out case.json",
    ],
)
def test_an_input_stays_even_with_force(cli, line):
    assert_refused(cli, f"{line} --force", "an input")


@pytest.mark.parametrize(
    ("line", "source", "link"),
    [
        ("bound case.json --out out.json", "case.json", "out.json"),
        ("report result.json --out out", "result.json", "out/method.md"),
        ("suite create out --fleet fleet.csv --demand demand.csv", "demand.csv", "out/suite.json"),
    ],
)
def test_an_input_stays_under_another_name(cli, line, source, link):
    Path(link).parent.mkdir(exist_ok=True)
    Path(link).symlink_to(Path(source).resolve())
    assert_refused(cli, f"{line} --force", "an input")


@pytest.mark.parametrize(
    ("command", "file"),
    [
        ("evaluate mine.py --instance case.json --track tolerance --tolerance 0.5", "result.json"),
        ("race mine.py mine.py --instance case.json --tolerance 0.5 --restart", "race.json"),
        ("solve case.json --heuristic mine.py --tolerance 0.5", "best.json"),
    ],
)
def test_a_file_that_the_heuristic_reads_stays(cli, command, file):
    name = Path(file).stem
    reading = f"ending = '.json'\nSTART = open('{name}' + ending).read()\n"
    put("mine.py", reading.encode() + Path("mine.py").read_bytes())
    before = Path(file).read_bytes()
    done = cli(f"{command} --out {file}")
    assert done.code == 2 and "an input" in done.err
    assert Path(file).read_bytes() == before


@pytest.mark.parametrize("line", ["new", "export case.json", "bound case.json --out"])
def test_a_missing_folder_hides_no_file(cli, line):
    assert_refused(cli, f"{line} missing/../case.json", "does not exist")


@pytest.mark.parametrize("line", [x for x in WRITERS if x.startswith(("export", "bound"))])
def test_force_replaces_any_kind_and_a_command_its_own(cli, line):
    (file,) = WRITERS[line]
    put(file, NOTES)
    assert cli(f"{line} --force").code == 0
    assert Path(file).read_bytes() != NOTES
    assert cli(line).code == 0


def python_writers():
    from ucbench.formats.pglib import write_pglib
    from ucbench.harness.experiments.race_record import load_race

    case = ucbench.load_instance("case.json")
    best, prices = ucbench.read_schedule("best.json", case), ucbench.read_prices("prices.json")
    return {
        "schedule.json": lambda path, **force: ucbench.write_schedule(path, case, best, **force),
        "schedule.csv": lambda path, **force: ucbench.write_schedule(path, case, best, **force),
        "prices.json": lambda path, **force: ucbench.write_prices(path, prices, **force),
        "pglib.json": lambda path, **force: write_pglib(case, path, **force),
        "plot.svg": lambda path, **force: ucbench.plot(case, best, path, **force),
        "result.json": ucbench.load_result("result.json").save,
        "race.json": load_race("race.json").save,
    }


def test_functions_keep_the_rule():
    for name, write in python_writers().items():
        put(path := Path("out", name), NOTES)
        with pytest.raises(ucbench.InputError, match=name):
            write(path)
        assert path.read_bytes() == NOTES
        write(path, force=True)
        assert path.read_bytes() != NOTES
        write(path)
