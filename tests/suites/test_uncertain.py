"""The suites with scenarios or stores: their recipes and their hold-outs."""

import csv
import json
from datetime import date

import numpy as np
import pytest

from ucbench import InputError, load_holdout, load_instance, load_suite
from ucbench.formats.answers import WORKER_VARIABLE
from ucbench.suites import downloads
from ucbench.suites.registry import is_built_in


@pytest.fixture(scope="module")
def figures(shared):
    return json.loads((shared / "expected" / "uncertainty.json").read_text())


def renewables(instance):
    return np.array([scenario.renewable_max for scenario in instance.scenarios])


def test_sizes_agree_with_those_computed_elsewhere(figures):
    assert len(figures) == 7
    for name, entry in figures.items():
        instance = load_instance(name)
        ours = {
            "n_scenarios": instance.n_scenarios,
            "n_units": instance.n_units,
            "total_demand": instance.demand.sum(),
            "total_renewables": instance.renewable_max.sum(),
        }
        for key in ours.keys() & entry.keys():
            assert ours[key] == pytest.approx(entry[key], rel=1e-6), (name, key)
        assert instance.weights == pytest.approx([1 / entry["n_scenarios"]] * entry["n_scenarios"])


def test_the_donors_agree_with_those_computed_elsewhere(figures):
    donors = load_suite("rts-wind").donors("test", 4)
    assert donors[:10:2].tolist() == figures["rts-wind/test/4"]["first_days"]
    assert sorted(donors) == [day for day in range(365) if day not in (45, 46, 47)]


@pytest.mark.parametrize("split", ["test", "train"])
def test_rts_wind_and_rts_storage_have_the_days_of_rts(shared, split):
    base, wind, storage = (load_instance(f"rts{x}/{split}/3") for x in ("", "-wind", "-storage"))
    assert wind.fleet is base.fleet and (wind.grid.n_buses, wind.ramping) == (1, "pglib")
    assert wind.demand == pytest.approx(base.demand) and wind.reserve == pytest.approx(base.reserve)
    assert storage.grid.fingerprint == base.grid.fingerprint
    assert (len(base.stores), len(storage.stores)) == (0, 8)


def test_a_scenario_of_rts_wind_from_the_files(shared):
    def table(name):
        with (shared / "data" / "rts-gmlc" / f"{name}.csv").open() as file:
            return np.array([row[4:] for row in list(csv.reader(file))[1:]], float)

    def hours(day):
        return slice(24 * day, 24 * day + 48)

    forecast, suite = table("DAY_AHEAD_wind"), load_suite("rts-wind")
    error = table("REAL_TIME_wind").reshape(-1, 12, 4).mean(axis=1) - forecast
    known = sum(table(f"DAY_AHEAD_{x}")[hours(356)].sum(axis=1) for x in ("pv", "rtpv", "hydro"))
    for place, instance in ((98, suite.instance("test", 35)), (99, suite.holdout("test", 35))):
        donor = suite.donors("test", 35)[place]
        wind = (forecast[hours(356)] + error[hours(donor)]).clip(0, [148.3, 799.1, 847, 713.5])
        assert renewables(instance)[49] == pytest.approx(known + wind.sum(axis=1))


def test_each_of_the_hundred_scenarios_of_wecc_has_its_own_demand(shared):
    """Their files start with a table of demand that is the same in all."""
    scenarios = load_instance("wecc/test/5").scenarios
    assert len({scenario.fingerprint for scenario in scenarios}) == 100
    assert load_suite("wecc").names("mini") == load_suite("wecc").names("test")


def test_addresses_and_notices(monkeypatch, tmp_path):
    (url,) = downloads.addresses("wecc/5scenarios_r1/Node2.dat")
    assert url.endswith("463a246a/examples/uc/5scenarios_r1/Node2.dat")
    assert downloads.addresses("rts-gmlc/REAL_TIME_wind.csv")[0].endswith("WIND/REAL_TIME_wind.csv")
    monkeypatch.setenv("UCBENCH_DATA", str(tmp_path))
    for suite, ending in (("wecc", "463a246a/LICENSE.md "), ("rts-wind", "886e4b/README.md ")):
        with pytest.raises(InputError, match=ending):
            downloads.notice_of(suite)


def test_the_splits_of_synth_wind():
    suite = load_suite("synth-wind")
    sizes = {split: suite.size(split) for split in suite.splits}
    assert sizes == {"mini": 5, "test": 20, "shift": 20, "train": 10**6, "validation": 10**4}
    assert suite.origin("test", 19).start_day == date(2019, 12, 11)
    assert suite.instance("shift", 0).shape == (56, 48)


def test_more_scenarios_of_synth_wind_extend_the_usual_ones():
    usual, more = load_instance("synth-wind/test/3"), load_instance("synth-wind50/test/3")
    assert (usual.n_scenarios, more.n_scenarios) == (20, 50)
    assert more.subset(range(20)).fingerprint == usual.fingerprint
    assert load_instance(more.name).fingerprint == more.fingerprint and is_built_in("synth-wind50")
    assert load_instance("synth-wind20/test/3").name == usual.name
    with pytest.raises(InputError, match="N from 1 to 1,000"):
        load_suite("synth-wind1001")


def test_the_errors_of_synth_wind_resemble_those_of_rts_wind(shared):
    def statistics(suite):
        instances = [suite.instance("train", k) for k in range(25)]
        errors = np.vstack([renewables(x) - x.renewable_max for x in instances])
        errors /= np.mean([x.demand for x in instances])
        later = [(errors[:, lag:] * errors[:, :-lag]).mean() / errors.var() for lag in (1, 3, 6)]
        return [errors.std(), np.percentile(errors, 1), *later]

    synth, rts = (statistics(load_suite(name)) for name in ("synth-wind", "rts-wind"))
    assert synth == pytest.approx(rts, rel=0.2)


def test_a_holdout_has_other_scenarios_of_the_same_instance():
    instance = load_instance("synth-wind/mini/1")
    holdout = load_holdout("synth-wind/mini/1")
    assert holdout.name == "synth-wind/test/4 (hold-out)" and holdout.n_scenarios == 20
    assert holdout.fleet is instance.fleet and holdout.demand == pytest.approx(instance.demand)
    seen = {x.fingerprint for x in load_instance("synth-wind100/test/4").scenarios}
    assert seen.isdisjoint(x.fingerprint for x in holdout.scenarios)
    assert load_holdout(instance).fingerprint == holdout.fingerprint


def test_what_has_no_holdout():
    with pytest.raises(InputError, match="the suite wecc has no hold-outs"):
        load_holdout("wecc/test/0")
    with pytest.raises(InputError, match="only the instances of synth-wind and rts-wind"):
        load_holdout("case.json")
    instance = load_instance("synth-wind/test/0")
    changed = type(instance).from_scenarios(instance.scenarios[:2], name=instance.name)
    with pytest.raises(InputError, match="differs from the suite's"):
        load_holdout(changed)


def test_a_worker_gets_no_holdout_of_an_evaluated_split(monkeypatch):
    monkeypatch.setenv(WORKER_VARIABLE, "1")
    for name in ("synth-wind/test", "synth-wind/mini", "synth-wind50/shift", "rts-wind/test"):
        with pytest.raises(InputError, match=r"the hold-out of .* is withheld"):
            load_holdout(f"{name}/0")
    assert load_holdout("synth-wind/validation/0").n_scenarios == 20
