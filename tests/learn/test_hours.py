"""The samples of operations: what a policy sees in an hour, and what hindsight did from then on."""

import numpy as np
import pytest

import ucbench
from ucbench import Fleet, InputError, Operation, Prices, Schedule, Unit, Weather, learn
from ucbench.learn.tensor_data.hours import week_arrays

torch = pytest.importorskip("torch")

PERIODS = 60
OUTPUTS = ("power", "charge", "discharge")


@pytest.fixture(scope="module")
def samples(operations):
    return learn.tensors(operations, "train")


def solved(suite, split, index):
    """A week, with its schedule, prices and cost."""
    row = ucbench.load_dataset(suite)[split][index]
    schedule = Schedule(row["commitment"], **{name: row[name] for name in OUTPUTS})
    prices = Prices(row["energy_price"], row["reserve_price"])
    return suite.instance(split, index), schedule, prices, row["cost"]


@pytest.fixture(scope="module")
def hindsight(operations):
    return solved(operations, "train", 1)


def test_a_policy_that_obeys_the_labels_sees_the_inputs_and_pays_the_rows_cost(samples, hindsight):
    week, _, _, cost = hindsight
    largest = {"power": week.fleet.p_max, "charge": 80, "discharge": 100}

    def policy(obs):
        sample = samples[PERIODS + obs.period]
        for name, seen in learn.observation_tensors(obs).items():
            torch.testing.assert_close(sample[name], seen)  # as the wishes have single precision
        wishes = {name: sample[name][:, 0].numpy() * most for name, most in largest.items()}
        return ucbench.Plan(sample["commitment"][:, sample["coming_mask"]].numpy(), **wishes)

    assert ucbench.operate(policy, week).cost == pytest.approx(cost, rel=1e-5)


@pytest.mark.parametrize("now", [0, 17, 58])
def test_the_inputs_do_not_change_with_the_later_truth(operations, now):
    """A training week would not do: once changed, it would have its old self in its history."""
    week, schedule, prices, _ = solved(operations, "validation", 0)
    later = np.arange(PERIODS) > now
    other = Weather(week.actual.demand + 50 * later, week.actual.wind * ~later)
    before, _ = week_arrays(week, schedule, prices)
    after, _ = week_arrays(week.with_weather(other, week.forecast), schedule, prices)
    for name in before:
        assert np.array_equal(before[name][: now + 1], after[name][: now + 1]), name
    assert not np.array_equal(before["past"][now + 1], after["past"][now + 1])


def test_the_labels_begin_now_and_end_with_the_week(samples, hindsight):
    week, schedule, prices, _ = hindsight
    sample, capacity = samples[-3], week.fleet.capacity
    assert (sample["index"], sample["period"], sample["coming_mask"].sum()) == (1, 57, 3)
    expected = {
        "commitment": schedule.commitment,
        "energy_price": prices.energy / learn.price_scale(week),
        "reserve_price": prices.reserve / learn.price_scale(week),
        "true_demand": week.actual.demand / capacity,
        "true_wind": week.actual.wind / capacity,
    }
    for name, series in expected.items():
        assert sample[name][..., :3].numpy() == pytest.approx(series[..., 57:], rel=1e-6), name
        assert not sample[name][..., 3:].any()


def test_the_inputs_by_hand():
    """The unit has 200 MW, and has run for a day."""
    unit = Unit("coal", 50, 200, cost_curve=[(50, 1400), (200, 4400)], initial_periods=24)
    weather = {"wind": [40, 10, 0], "wind_forecast": [40, 60, 20], "other_renewables": [0, 4, 8]}
    week, seen = Operation(Fleet([unit]), [150, 180, 100], [2, 6, 10], **weather), []
    ucbench.operate(lambda obs: seen.append(learn.observation_tensors(obs)) or [1], week)
    found = seen[1]
    past = dict(zip(learn.PAST_FEATURES, 200 * found["past"][found["past_mask"]].T, strict=True))
    assert past["wind"].tolist() == pytest.approx([40, 10])
    assert past["wind_forecast"].tolist() == pytest.approx([40, 60])
    coming = (200 * found["coming"][found["coming_mask"]]).T.round().tolist()
    assert dict(zip(learn.COMING_FEATURES, coming, strict=True)) == {
        "demand_forecast": [180, 100],
        "wind_forecast": [60, 20],
        "expected_demand": [180, 100],
        "expected_wind": [10, 20],
        "reserve": [6, 10],
        "other_renewables": [4, 8],
    }
    state = dict(zip(learn.STATE_FEATURES, found["units"][0].tolist(), strict=True))
    assert state == pytest.approx({"on": 1, "output": 110 / 200, "time_in_status": 25 / 49})
    assert found["settled"][0].tolist() == [1] + 47 * [ucbench.FREE] and "levels" not in found


def test_every_hour_is_batched_and_kept(samples, operations_bundle):
    batches = list(torch.utils.data.DataLoader(samples, batch_size=50))
    assert torch.cat([x["period"] for x in batches]).tolist() == 2 * list(range(PERIODS))
    assert batches[1]["commitment"].shape == (50, 12, 48) and batches[1]["levels"].shape == (50, 1)
    assert all(x.isfinite().all() for batch in batches for x in batch.values())
    samples[7].pop("past")
    assert samples[7]["past"] is samples[7]["past"]
    copy = learn.tensors(operations_bundle, rows=1)
    assert len(list(copy)) == PERIODS
    assert all(torch.equal(x, samples[30][name]) for name, x in copy[30].items())


@pytest.mark.parametrize("for_scoring", [False, True])
def test_scored_weeks_are_refused(operations, for_scoring):
    with pytest.raises(InputError, match="train and validation"):
        learn.tensors(operations, "test", for_scoring=for_scoring)
