import copy
import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ucbench
from tests.harness.support import BEST, BOUND, OPTIMUM, tiny
from ucbench.cli.common.summary import print_briefly, print_everything

FIXTURE = Path(__file__).parent / "data" / "result-v1.json"
DOCUMENT = json.loads(FIXTURE.read_text())


def test_a_version_1_file_opens_and_its_certificates_hold():
    result = ucbench.load_result(FIXTURE)
    assert result.complete and [run.track for run in result.runs] == 2 * ["tolerance"] + 2 * [
        "bound"
    ]
    run = result.runs[0]
    assert (run.fingerprint, run.cost) == (tiny().fingerprint, OPTIMUM)
    assert (run.commitment_array() == BEST.commitment).all()
    assert ucbench.price(tiny(), run.prices.to_prices()).lower_bound == pytest.approx(
        run.lower_bound
    )
    assert result.runs[2].lower_bound == pytest.approx(BOUND)
    stored = DOCUMENT["summary"]["tolerance"]["tolerances"]["0.05"]
    assert result.summary["tolerance"]["tolerances"]["0.05"].keys() >= stored.keys()


def test_saving_loses_nothing(tmp_path):
    result = ucbench.load_result(FIXTURE)
    result.save(tmp_path / "copy.json")
    assert ucbench.load_result(tmp_path / "copy.json") == result


def test_a_later_version_is_refused(tmp_path):
    (tmp_path / "r.json").write_text(json.dumps(DOCUMENT | {"version": 5}))
    with pytest.raises(ucbench.InputError, match="newer ucbench"):
        ucbench.load_result(tmp_path / "r.json")


def places(node, path=()):
    items = node.items() if isinstance(node, dict) else enumerate(node[:1] + node[-1:])
    for key, child in items:
        key = key if isinstance(node, dict) else -key
        yield (*path, key)
        if isinstance(child, dict | list):
            yield from places(child, (*path, key))


PLACES = [place for place in places(DOCUMENT) if place[0] != "summary"]
GONE = object()
ODD = [GONE, None, True, -1, 0, 1e308, -1e308, 10**400, float("nan"), float("inf"), "", "\ud800"]
ODD += [[], {}, [None], [1e308, 0], ["0", "01"], {"\ud800": 1}, {"x": float("nan")}, "bound", " "]


def opens_and_works_or_is_refused(file):
    try:
        result = ucbench.load_result(file)
        for run in result.runs:
            run.commitment_array()
            run.prices and run.prices.to_prices()
    except ucbench.InputError:
        return
    json.dumps(result.to_dict(), allow_nan=False)
    print_briefly(result, {})
    print_everything(result, {})
    result.save(file)
    assert ucbench.load_result(file) == result


@settings(max_examples=5 * settings().max_examples)
@given(
    changes=st.dictionaries(st.sampled_from(PLACES), st.sampled_from(ODD), min_size=1, max_size=2)
)
def test_malformed_fields(tmp_path, changes):
    document = copy.deepcopy(DOCUMENT)
    for place in sorted(changes, key=len, reverse=True):
        node = document
        for key in place[:-1]:
            node = node[key]
        if changes[place] is not GONE and node:
            node[place[-1]] = changes[place]
        elif node:
            del node[place[-1]]
    (tmp_path / "r.json").write_text(json.dumps(document))
    opens_and_works_or_is_refused(tmp_path / "r.json")


@given(
    start=st.integers(0, FIXTURE.stat().st_size),
    length=st.integers(0, 9),
    patch=st.binary(max_size=4),
)
def test_damaged_bytes(tmp_path, start, length, patch):
    raw = FIXTURE.read_bytes()
    (tmp_path / "r.json").write_bytes(raw[:start] + patch + raw[start + length :])
    opens_and_works_or_is_refused(tmp_path / "r.json")
