"""The features, the guides and `learned-core`."""

import json
from dataclasses import replace

import numpy as np
import pytest

import ucbench
import ucbench.search
from ucbench import learn
from ucbench.formats.labels import SHIPPED, read_labels

INSTANCE = ucbench.load_instance("synth10/test/0")
QUICK = {"rows": 3, "epochs": 2}


def two_buses(load):
    coal = ucbench.Unit("coal", 0, 300, cost_curve=[(0, 0), (300, 6000)])
    gas = ucbench.Unit("gas", 0, 200, cost_curve=[(0, 0), (200, 8000)])
    lines = [ucbench.Line(x, "a", "b", normal_limit=100, emergency_limit=125) for x in "xy"]
    grid = ucbench.Grid(load={"a": 0, "b": load}, unit_bus=["a", "b"], lines=lines, outages="all")
    return ucbench.Instance(ucbench.Fleet([coal, gas]), grid=grid)


def test_features_do_not_depend_on_the_currency():
    def dearer(unit):
        curve = [(x, 7 * y) for x, y in unit.cost_curve]
        return replace(
            unit, cost_curve=curve, startup_costs=[(x, 7 * y) for x, y in unit.startup_costs]
        )

    fleet = ucbench.Fleet(map(dearer, INSTANCE.fleet))
    other = ucbench.Instance(fleet, INSTANCE.demand, INSTANCE.reserve)
    periods = learn.period_features(INSTANCE)
    assert periods.shape == (48, len(learn.PERIOD_FEATURES))
    assert learn.period_features(other) == pytest.approx(periods)
    energy = 1.01 * learn.merit_order_prices(INSTANCE).energy
    cells = learn.cell_features(INSTANCE, ucbench.Prices(energy))
    assert cells.shape == (10, 48, len(learn.CELL_FEATURES))
    assert learn.cell_features(other, ucbench.Prices(7 * energy)) == pytest.approx(cells, abs=1e-5)


def test_peaks_and_troughs_are_those_of_their_windows():
    found = dict(zip(learn.PERIOD_FEATURES, learn.period_features(INSTANCE).T, strict=True))
    need = (INSTANCE.demand + INSTANCE.reserve) / INSTANCE.fleet.capacity
    for n in (2, 5, 12, 24):
        for t in range(48):
            before, after = need[max(t - n, 0) : t + 1], need[t : t + n + 1]
            assert found[f"peak_before_{n}"][t] == pytest.approx(before.max() - need[t])
            assert found[f"trough_after_{n}"][t] == pytest.approx(after.min() - need[t])


def test_hedge_features_by_hand():
    """Coal is the cheaper 300 MW of 500. One scenario in four needs over half of the gas."""
    fleet = two_buses([0]).fleet
    calm, windy = (ucbench.Instance(fleet, demand) for demand in ([450, 100], [200, 100]))
    instance = ucbench.Instance.from_scenarios([calm, windy], [0.25, 0.75])
    planes = np.moveaxis(learn.hedge_features(instance), -1, 0)
    found = dict(zip(learn.HEDGE_FEATURES, planes, strict=True))
    assert found["stack"][:, 0] == pytest.approx([150 / 500, 400 / 500])
    assert found["needed_1"].tolist() == [[1, 0], [0.25, 0]]
    assert found["margin_50"][1, 0] == pytest.approx(np.tanh(8 * (200 - 400) / 500))
    assert found["margin_80"][1, 0] == pytest.approx(np.tanh(8 * (450 - 400) / 500))
    assert found["peak_100_before_3"][1, 1] == found["margin_100"][1, 0]


def test_the_shipped_hedge_is_nearer_the_solution_than_a_priority_list(shared):
    label = read_labels(SHIPPED / "rts-wind" / "validation-00000.parquet")[3]
    instance = ucbench.load_instance(f"rts-wind/validation/{label.index}")
    listed = ucbench.search.repair(instance, np.zeros(instance.shape))
    predicted = learn.load_guide("hedge").hedge(instance) > 0.5
    assert 2 * (predicted != label.commitment).sum() < (listed != label.commitment).sum()


def test_learned_core_anneals_its_hedge_before_column_generation_goes_on(shared):
    instance = ucbench.load_instance("rts-wind/validation/3")
    result = ucbench.evaluate(
        "learned-core", instances=[instance], tolerances=[0.5], track="tolerance", control=False
    )
    (run,) = result.runs
    label = read_labels(SHIPPED / "rts-wind" / "validation-00000.parquet")[3]
    assert run.iterations == 1 and run.cost < 1.01 * label.cost


def test_loadings_by_hand():
    """Coal serves all. Each of two lines carries half, or all if the other is out."""
    rows = ucbench.FlowPrices([0, 0, 0], [1, -1, -1], [1, 1, 0], [1, 1, -1], [0, 0, 0])
    found = learn.row_features(two_buses([100, 250]), rows)
    assert found[:, 0] == pytest.approx([250 / 125, 125 / 100, -50 / 100])
    assert found[:2, 1] == pytest.approx([100 / 125, 50 / 100])


@pytest.mark.parametrize("instance", [INSTANCE, two_buses([100])])
def test_the_shipped_guides_serve_what_they_never_saw(instance):
    prices, cells, rows = map(learn.load_guide, ("prices", "cells", "rows"))
    assert not prices.knows(instance)
    assert np.isfinite(ucbench.price(instance, prices.prices(instance)).lower_bound)
    probability = cells.cells(instance, prices.prices(instance))
    assert probability.shape == instance.shape
    assert ((probability >= 0) & (probability <= 1)).all()
    assert not len(rows.rows(instance))
    with pytest.raises(ucbench.InputError, match="predicts rows, not prices"):
        rows.prices(instance)


def test_the_shipped_guides_predict_a_validation_row():
    label = read_labels(SHIPPED / "synth200-week" / "validation-00000.parquet")[0]
    instance = ucbench.load_instance(f"synth200-week/validation/{label.index}")
    guess, merit = learn.load_guide("prices").prices(instance), learn.merit_order_prices(instance)
    short = [label.lower_bound - ucbench.price(instance, x).lower_bound for x in (guess, merit)]
    assert short[0] < short[1] / 3
    on = learn.load_guide("cells").cells(instance, label.prices) > 0.5
    assert (on == label.commitment).mean() > 0.95


@pytest.mark.parametrize(
    ("suite", "target"),
    [("synth200-week", "prices"), ("synth200-week", "cells"), ("rts", "rows")],
)
def test_a_saved_guide_answers_as_its_lightning_module_does(suite, target, tmp_path, cli, request):
    torch = pytest.importorskip("torch")
    if suite == "rts":
        request.getfixturevalue("shared")
    code, out, _ = cli(
        "train", suite, "--model", target, "--out", tmp_path, "--rows", 2, "--epochs", 2, "--json"
    )
    assert not code
    report, guide = json.loads(out), learn.load_guide(tmp_path)
    assert (report["target"], report["train_rows"], report["settings"]["width"]) == (target, 2, 64)
    data = learn.GuideDataModule(suite, target, rows=2)
    kinds = {"prices": learn.PriceModule, "cells": learn.CellModule, "rows": learn.RowModule}
    module = kinds[target](data)
    module.load_state_dict({k: torch.tensor(guide._weights[k]) for k in module.state_dict()})
    expected = module(torch.from_numpy(data.validation.inputs)).detach().numpy()
    assert guide._outputs(data.validation.inputs) == pytest.approx(expected, abs=1e-4)


def test_a_module_of_ones_own(tmp_path):
    linear = pytest.importorskip("torch").nn.Linear
    trained = learn.train_guide("synth200-week", "prices", linear, out=tmp_path, **QUICK)
    loaded = learn.load_guide(tmp_path, linear)
    assert (loaded.prices(INSTANCE).energy == trained.prices(INSTANCE).energy).all()
    with pytest.raises(ucbench.InputError, match="module of your own"):
        learn.load_guide(tmp_path)
    (tmp_path / "weights.safetensors").write_bytes(b"other")
    with pytest.raises(ucbench.InputError, match="is not the file"):
        learn.load_guide(tmp_path, linear)


def test_one_bus_has_no_rows_to_learn():
    pytest.importorskip("torch")
    with pytest.raises(ucbench.InputError, match="flow limit"):
        learn.train_guide("synth200-week", "rows", **QUICK)


def test_learned_core_needs_no_torch_and_starts_nearer(without_torch):
    instance = ucbench.load_instance("synth200/validation/0")
    ours, theirs = (
        ucbench.solve(instance, name, tolerance=0.0025) for name in ("learned-core", "core-fixing")
    )
    assert ours.gap <= 0.0025
    assert ours.iterations < theirs.iterations
