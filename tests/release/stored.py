"""What the tests of stored files share."""

import datetime
import hashlib
import json
import math

import pytest

import ucbench


def digest(path):
    files = [path] if path.is_file() else sorted(x for x in path.rglob("*") if x.is_file())
    return hashlib.sha256(b"".join(x.read_bytes() for x in files)).hexdigest()[:16]


def content(path):
    """What a JSON file holds beside its format and version."""
    document = json.loads(path.read_text())
    return {key: value for key, value in document.items() if key not in ("format", "version")}


def assert_holds_runs(opened, written):
    """`assert_holds`, for a result or an entry. Its summary has the figures that tables showed."""
    assert_holds(opened, {key: x for key, x in written.items() if key != "summary"})
    summaries = written["summary"] if "protocols" in written else {None: written["summary"]}
    for track, old in summaries.items():
        new = opened.summary[track] if track else opened.summary
        assert_holds(new, _shown(old.get("calibrated", old)))


def _shown(old):
    """Intervals are now Student's, and a run that was cut short has a status that says so."""
    kept = {key: x for key, x in old.items() if "interval" not in key and key != "statuses"}
    if "counted_gap" in kept:
        kept["mean_gap"] = kept.pop("counted_gap")
    return {key: _shown(x) if isinstance(x, dict) else x for key, x in kept.items()}


def assert_holds(opened, written, place=""):
    """Each value of the file is there, as an attribute or an item. More may be there too."""
    if isinstance(written, dict):
        for key, value in written.items():
            inner = opened[key] if isinstance(opened, dict) else getattr(opened, key)
            assert_holds(inner, value, f"{place}.{key}")
    elif isinstance(written, list):
        assert len(opened) == len(written), place
        for index, value in enumerate(written):
            assert_holds(opened[index], value, f"{place}[{index}]")
    elif isinstance(written, float):
        assert math.isclose(opened, written, rel_tol=1e-12), place
    elif isinstance(written, datetime.date):
        assert opened == written.isoformat(), place
    else:
        assert opened == written, place


def assert_proves(run, commitment):
    instance = ucbench.load_instance(run.instance)
    assert instance.fingerprint == run.fingerprint
    bound = ucbench.price(instance, run.prices.to_prices()).lower_bound
    assert bound == pytest.approx(run.lower_bound, rel=1e-8)
    assert ucbench.check(instance, commitment).cost == pytest.approx(run.cost, rel=1e-6)
