"""Whatever happens to a file, its reader gives a result or an `InputError` that names it."""

import json
import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.formats.reading import read_demand, read_fleet
from ucbench.errors import InputError
from ucbench.formats.instance import read_instance
from ucbench.formats.pglib import write_pglib
from ucbench.formats.prices import read_prices, write_prices
from ucbench.formats.schedule import read_schedule, write_schedule
from ucbench.problem import Prices, Schedule
from ucbench.suites import create_suite, load_suite

EXAMPLE = Path(__file__).parents[2] / "examples" / "own-data"
JSON = ("pglib.json", "schedule.json", "prices.json", "suite.json")
TEXT = ("two.mod", "fleet.csv", "demand.csv", "neso.csv", "schedule.csv", "commitment.csv")
WORDS = st.text(max_size=4) | st.sampled_from(
    [
        *("", "0", "-1", "0.5", "1e308", "-1e308", "1e-320", "1e999", "nan", "9" * 400, "²", "٣"),
        *('"', ",", ";", "\n", "\r", "{", "[", "null", "24:00", "+19:59", "9999", "0001", "Feb"),
    ]
)
VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | WORDS | st.just(10**400),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner, max_size=2),
    max_leaves=4,
)


@pytest.fixture(scope="module")
def samples(tmp_path_factory, case, mod):
    folder = tmp_path_factory.mktemp("samples")
    schedule = Schedule([[1, 1, 1], [0, 1, 0]], [[100, 120, 150.5], [0, 35, 0]])
    write_pglib(case, folder / "pglib.json")
    write_prices(folder / "prices.json", Prices([1, 2, 3]))
    write_schedule(folder / "schedule.json", case, schedule)
    write_schedule(folder / "schedule.csv", case, schedule)
    neso = "".join(f"29-OCT-23,{period},900\n" for period in range(1, 51))
    for name, text in {
        "two.mod": mod,
        "fleet.csv": "".join((EXAMPLE / "fleet.csv").read_text().splitlines(True)[:4]),
        "demand.csv": "".join((EXAMPLE / "demand.csv").read_text().splitlines(True)[:25]),
        "neso.csv": "SETTLEMENT_DATE,SETTLEMENT_PERIOD,ND\n" + neso,
        "commitment.csv": "unit,1,2,3\ncoal,1,1,1\ngas,0,1,0\n",
    }.items():
        (folder / name).write_text(text)
    create_suite(folder, case.fleet, folder / "demand.csv", periods=6, peak=0.7)
    for path in folder.iterdir():
        read(path, case)
    return {path.name: path.read_text() for path in folder.iterdir()}


def read(path, case):
    return {
        "pglib": read_instance,
        "two": read_instance,
        "fleet": read_fleet,
        "prices": read_prices,
        "demand": lambda path: read_demand([path]),
        "neso": lambda path: read_demand([path]),
        "schedule": lambda path: read_schedule(path, case),
        "commitment": lambda path: read_schedule(path, case),
        "suite": lambda path: load_suite(path.parent).instance("test", 0),
    }[path.stem](path)


def check(path, case):
    try:
        assert read(path, case) is not None
    except InputError as error:
        assert str(path.parent.name) in str(error)


@pytest.mark.parametrize("name", JSON + TEXT)
@given(data=st.data())
def test_changed_words(samples, case, save, name, data):
    words = re.split(r"([\s,:-])", samples[name])
    for _ in range(data.draw(st.integers(1, 3))):
        words[data.draw(st.integers(0, len(words) - 1))] = data.draw(WORDS)
    check(save("".join(words), name), case)


@pytest.mark.parametrize("name", JSON + TEXT)
@given(data=st.data())
def test_changed_bytes(samples, case, save, name, data):
    content = samples[name].encode()
    start, end = sorted(data.draw(st.integers(0, len(content))) for _ in range(2))
    check(save(content[:start] + data.draw(st.binary(max_size=6)) + content[end:], name), case)


@pytest.mark.parametrize("name", JSON)
@given(data=st.data())
def test_changed_values(samples, case, save, name, data):
    document = json.loads(samples[name])
    holder, key = data.draw(st.sampled_from(list(places(document))))
    holder[key] = data.draw(VALUES)
    check(save(json.dumps(document), name), case)


def places(node):
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(len(node)):
            yield node, key
            yield from places(node[key])
