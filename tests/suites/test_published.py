"""A published instance never changes."""

import hashlib
from datetime import date, timedelta

import numpy as np
import pytest

from tests.formats.reading import read_demand
from ucbench.problem import Schedule, check_schedule
from ucbench.suites import Origin, load_instance, load_suite
from ucbench.suites.draws import Draws

FINGERPRINTS = {  # of the first 40 instances of every split
    "synth10": "4ad9c9b479f8e39b",
    "synth200": "73431e10a0e83471",
    "synth1000": "be8abfd314fc24eb",
    "gb20": "8cddb53dd14bc0e4",
    "gb200": "decfdbde0cf7e481",
    "gb600": "fba94f5f28e42657",
    "gb1000": "2bef135d49a8635b",
    "pglib-rts": "9d1f6b5c49b90084",
    "pglib-ca": "2689171d9faafd14",
    "pglib-ferc": "6d11596aff687602",
    "synth200-week": "93f1dc2d08c1c72c",
    "gb200-week": "024a43dacdd6fcc2",
    "synth-grid": "9c2068c56fa33cae",
    "rts": "3b1b502972c54509",
    "ucjl": "928d6fe91052c28a",
}
FIRST_FINGERPRINTS = {  # these suites are slower to load, so only of each split's first few
    "rts-storage": (3, "723b676ae3c7446e"),
    "rts-wind": (3, "e479421ee87d4988"),
    "synth-wind": (5, "2a922dce37dec8f7"),
    "synth-operation": (10, "2c51bc6822bde9a9"),
    "rts-operation": (10, "2461a663c0c24f07"),
    "rts-operation-storage": (10, "ffe5bdf538def27b"),
    "wecc": (6, "d5e0e32352ff6ffe"),
    "ucjl-large": (1, "1fe71f1500bb8f4c"),
}


@pytest.mark.parametrize("name", FINGERPRINTS | FIRST_FINGERPRINTS)
def test_fingerprints(request, name):
    if not name.startswith("synth"):
        request.getfixturevalue("shared")
    suite = load_suite(name)
    splits = sorted(set(suite.splits) - {"mini"})
    count, pinned = FIRST_FINGERPRINTS.get(name) or (40, FINGERPRINTS[name])
    places = [(split, i) for split in splits for i in range(min(suite.size(split), count))]
    instances = [suite.instance(*place) for place in places]
    if suite.has_holdouts:
        instances += [suite.holdout(*place) for place in places]
    assert {instance.n_periods for instance in instances} == {suite.n_periods}
    joined = " ".join(instance.fingerprint for instance in instances)
    assert hashlib.sha256(joined.encode()).hexdigest()[:16] == pinned


def test_the_gb_recipe(expected):
    entries = {name: entry for name, entry in expected.items() if "total_demand" in entry}
    assert len(entries) == 4
    for name, entry in entries.items():
        instance = load_instance(name)
        assert instance.n_units == entry["n_units"]
        assert instance.fleet.capacity == pytest.approx(entry["capacity"], rel=1e-8)
        assert instance.demand.sum() == pytest.approx(entry["total_demand"], rel=1e-8)
        assert instance.reserve == pytest.approx(0.1 * instance.demand)


def test_gb_windows_agree_with_the_general_reader(shared):
    suite = load_suite("gb20")
    history = read_demand([shared / "data" / "neso" / "demanddata_2024.csv"])
    for index in range(40):
        day = suite.origin("shift", index).start_day
        hours = np.concatenate([history[day + timedelta(k)] for k in range(3)])[:48]
        scaled = hours * 0.5 * suite.fleet.capacity / 36_500
        assert suite.instance("shift", index).demand == pytest.approx(scaled, rel=1e-14)


def test_pglib_cases_are_in_file_name_order(shared):
    assert [load_suite(f"pglib-{s}").size("test") for s in ("rts", "ca", "ferc")] == [12, 20, 24]
    by_path = load_instance(shared / "data" / "pglib-uc" / "ca" / "Scenario400_reserves_5.json")
    assert load_instance("pglib-ca/test/19").fingerprint == by_path.fingerprint


def test_the_calendar():
    gb, synth = load_suite("gb200"), load_suite("synth200")
    assert gb.origin("test", 0) == Origin(date(2019, 1, 3), None)
    assert gb.origin("mini", 1).start_day == date(2019, 2, 8)
    assert gb.origin("shift", 0).start_day == date(2024, 1, 3)
    assert synth.origin("test", 7).start_day == gb.origin("test", 7).start_day
    assert load_suite("pglib-ca").origin("test", 0) == Origin(None, None)
    for split, year in (("train", 2017), ("validation", 2018)):
        days = {gb.origin(split, index).start_day for index in range(4000)}
        assert (min(days), max(days), len(days)) == (date(year, 1, 1), date(year, 12, 30), 364)
    assert gb.origin("train", 999_999).seed < gb.origin("validation", 0).seed


def test_the_noise_has_the_stated_covariance():
    noise = np.array([Draws(seed).smooth(25, 12) for seed in range(3000)])
    assert abs(noise.mean()) < 0.05
    covariance = (noise[:, :1] * noise).mean(axis=0)
    assert covariance == pytest.approx(np.exp(-(np.arange(25) ** 2) / 288), abs=0.06)


@pytest.mark.parametrize("n_units", [10, 11, 37, 200])
def test_synth_is_feasible(n_units):
    suite = load_suite(f"synth{n_units}")
    fleet = suite.fleet
    assert len(fleet) == n_units
    for split in suite.splits:
        for index in range(10):
            instance = suite.instance(split, index)
            loading = max(instance.demand.max() - fleet.p_min.sum(), 0)
            steady = fleet.p_min + (fleet.p_max - fleet.p_min) * loading / (
                fleet.capacity - fleet.p_min.sum()
            )
            on = np.ones(instance.shape)
            assert check_schedule(instance, Schedule(on, on * steady[:, None])).feasible


def test_synth_resembles_gb(shared):
    def statistics(suite):
        fleet = suite.fleet
        demand = np.array([suite.instance("train", i).demand for i in range(300)]) / fleet.capacity
        costs = np.percentile(fleet.full_load_cost, [10, 50, 90])
        means = [fleet.p_min, fleet.p_max, fleet.ramp_up, fleet.startup_cost, demand]
        return [*costs, *map(np.mean, means), demand.std(), np.abs(np.diff(demand)).mean()]

    synth, gb = (statistics(load_suite(name)) for name in ("synth1000", "gb1000"))
    assert synth == pytest.approx(gb, rel=0.06)
