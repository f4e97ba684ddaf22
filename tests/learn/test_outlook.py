"""The outlook: a guide to the weather, and the policy that it leads."""

import shlex

import numpy as np
import pytest

import ucbench
from tests.operation.support import town
from tests.release.test_manual import ROOT, blocks
from ucbench import learn
from ucbench.learn.outlook import CHANCES, LEADS, outlook_from, outlook_samples

HISTORY = [town(40, seed) for seed in range(1, 5)]


def observations(week):
    seen = []
    ucbench.operate(lambda obs: seen.append(obs) or np.ones(week.n_units), week)
    return seen


def test_training_sees_what_the_policy_sees_and_learns_what_came():
    week = town(60, history=HISTORY)
    seen, (features, came) = observations(week), outlook_samples(week)
    assert features.shape == (59, len(learn.OUTLOOK_FEATURES))
    assert features == pytest.approx(np.array([*map(learn.outlook_features, seen[:-1])]), abs=1e-12)

    def error(now, later):
        return np.array(week.actual)[:, later] - np.array(seen[now].expected)[:, later - now]

    came = week.fleet.capacity * came.reshape(59, 3, -1)
    for now in (0, 17, 50):
        for lead, found in zip(LEADS, came[now].T, strict=True):
            if (later := now + lead) >= week.n_periods:
                assert np.isnan(found).all()
                continue
            demand, wind = error(max(now, later - 2), later)
            assert found == pytest.approx([*error(now, later), demand - wind])


def test_outputs_correct_the_forecast_and_add_up_to_the_risks():
    obs = observations(town(40, history=HISTORY))[3]
    outputs = np.repeat([10, -1000, 5, -4, 3, 2, 1], len(LEADS)) / obs.fleet.capacity
    (demand, wind), risk = outlook_from(obs, outputs)
    assert (demand - obs.expected.demand)[[0, 1, 18, 24, 30]] == pytest.approx([0, 10, 10, 5, 0])
    assert wind[0] == obs.actual.wind[-1] and not wind[1:19].any()
    assert np.array([risk[x][[0, 1, -1]] for x in CHANCES]) == pytest.approx(
        np.outer([5, 9, 12, 14, 15], [0, 1, 1])
    )


def test_the_loss_is_least_at_the_mean_and_at_the_quantiles(operations):
    torch = pytest.importorskip("torch")
    module = learn.OutlookModule(learn.GuideDataModule(operations, "outlook", rows=1))
    draws = torch.linspace(0, 1, 2001)[:, None, None]
    answers = (draws * torch.tensor([[0.2], [0.6], [1.0]])).expand(-1, -1, len(LEADS)).flatten(1)
    best = np.repeat([[0.1, 0.3, *np.diff([0, *(1 - np.array(CHANCES))])]], len(LEADS), axis=0).T
    best[2, :2] += 0.2  # the near rises are against the corrected net load

    def loss(outputs):
        return module._loss(torch.tensor(outputs).float().ravel().expand(2001, -1), answers).item()

    for row in range(len(best)):
        for step in (-0.02, 0.02):
            moved = best.copy()
            moved[row] += step
            assert loss(moved) > loss(best)


def test_the_shipped_outlook_errs_less_and_knows_how_much():
    guide, errors, exceeded = learn.load_guide("outlook"), [], []
    for index in range(300, 306):  # it was not chosen on these
        week = ucbench.load_instance(f"synth-operation/validation/{index}")
        for obs in observations(week)[:-1]:
            expected, risk = guide.outlook(obs)
            truth = np.array(week.actual)[:, obs.period + 1]
            errors.append([truth - np.array(x)[:, 1] for x in (expected, obs.expected)])
            exceeded.append(errors[-1][0] @ [1, -1] > risk[0.1][1])
    ours, standard = np.square(errors).mean(axis=0)
    assert ours[0] < standard[0] / 2 and ours[1] < standard[1]
    assert 0.07 < np.mean(exceeded) < 0.13


def test_learned_policy_needs_no_torch(without_torch):
    week = ucbench.operate("learned-policy", "synth-operation/validation/1", params={"effort": 0})
    assert week.regret < 0.2


def test_the_manual_leads_from_the_dataset_to_an_evaluated_policy(
    operations, cli, tmp_path, monkeypatch
):
    """Its commands run as they stand, but on a small suite."""
    pytest.importorskip("torch")
    monkeypatch.chdir(tmp_path)
    commands = blocks(ROOT / "docs" / "learning.md", "sh", "Train a policy")[0]
    for line in commands.replace("\\\n", "").splitlines():
        words = shlex.split(line, comments=True)[1:]
        code, _, errors = cli(*(operations.name if x == "synth-operation" else x for x in words))
        assert not code, errors
    assert learn.load_guide("my-outlook").description.train_rows == 2
    assert {run.status for run in ucbench.load_result("mine.json").runs} == {"operated"}


def test_the_manuals_own_policy_operates():
    names = {}
    exec(blocks(ROOT / "docs" / "learning.md", "python", "Train a policy")[0], names)
    assert ucbench.operate(names["Policy"], "synth-operation/validation/1").regret < 0.2


def test_a_module_of_ones_own_learns_from_weeks_without_labels(operations, tmp_path):
    linear = pytest.importorskip("torch").nn.Linear
    trained = learn.train_guide(operations, "outlook", linear, out=tmp_path, rows=3, epochs=2)
    assert trained.description.train_rows == 3  # only two have labels
    obs = observations(operations.instance("validation", 0))[5]
    loaded = learn.load_guide(tmp_path, linear)
    assert np.array_equal(loaded.outlook(obs).risk[0.02], trained.outlook(obs).risk[0.02])


def test_a_guide_must_suit_the_task(operations):
    pytest.importorskip("torch")
    with pytest.raises(ucbench.InputError, match="has no forecasts"):
        learn.train_guide("synth200", "outlook")
    with pytest.raises(ucbench.InputError, match="--model outlook"):
        learn.train_guide(operations, "prices")
    with pytest.raises(ucbench.InputError, match="no shipped outlook knows"):
        ucbench.operate("learned-policy", town())
    with pytest.raises(ucbench.InputError, match="a guide for cells"):
        ucbench.operate("learned-policy", town(), params={"outlook": "cells"})
