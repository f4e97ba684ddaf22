"""The planner as a policy uses it."""

import numpy as np

from ucbench.errors import InputError
from ucbench.operation.planner import trials
from ucbench.operation.planner.dispatch import dispatch
from ucbench.operation.planner.drafts import Draft, Model, room_of
from ucbench.operation.planner.ladder import Margins, Risk, Series, rows_of, rungs_of, series_of
from ucbench.operation.planner.modes import FIRST_RUNNING, units_of
from ucbench.operation.plant import no_schedule, store_limits
from ucbench.problem import Instance, Schedule
from ucbench.problem.arrays import Bools, Commitment, Floats
from ucbench.problem.fields import whole
from ucbench.problem.operation import require_operable

EFFORT = 200
"""The trials of a plan, unless the user asks for another number."""

_FIRST_PLAN_FACTOR = 10  # a plan with none before it gets so many times the trials


class Planner:
    """Plans one window after another in milliseconds, each from the plan before it.

    It proves no bound. Its effort is an amount of work, so no clock changes its plans.

    Parameters
    ----------
    effort
        The trials for each plan. A trial forces one unit to start or stop, and lets the others
        respond. A first plan gets ten times as many.
    seed
        That of the trials, or the random numbers to draw them from, such as ``obs.rng``.

    Examples
    --------
    >>> from ucbench.problem import Fleet, Operation, Unit
    >>> coal = Unit("coal", 50, 200, cost_curve=[(50, 1400), (200, 4400)])
    >>> oil = Unit("oil", 10, 50, cost_curve=[(10, 900), (50, 4100)])
    >>> Planner().plan(Operation(Fleet([coal, oil]), [150, 230, 180])).commitment.tolist()
    [[1, 1, 1], [0, 1, 0]]
    """

    def __init__(self, effort: int = EFFORT, seed: int | np.random.Generator = 0) -> None:
        self.effort = whole(effort, "effort", 0)
        is_stream = isinstance(seed, np.random.Generator)
        self._rng = np.random.default_rng(seed if is_stream else whole(seed, "the seed", 0))
        self._last: tuple[Bools, Floats] | None = None

    def plan(self, window: Instance, risk: Risk | None = None, elapsed: int = 1) -> Schedule:
        """A feasible schedule of `window`, whose outputs prepare the ramps to come.

        Parameters
        ----------
        window
            An instance with one bus and penalties, as `PolicyObservation.window` gives. It may have
            scenarios, in all of which the stores do the same.
        risk
            For each of some chances below 0.5, the MW by which the net load is so likely to exceed
            the window's: one number, or one a period. The units are then kept able to meet such a
            rise, as far as that costs less than the penalties that it saves on average.
        elapsed
            The periods by which this window begins later than the last one.
        """
        require_operable(window)
        if window.grid is None or np.isinf(window.reserve_penalty + window.grid.surplus_penalty[0]):
            raise InputError(
                f"{window.name} cannot be planned without a shed_penalty, a surplus_penalty and a "
                "reserve_penalty"
            )
        series = series_of(window)
        margins = Margins(window, series, risk)
        model, best = _model_and_empty_draft(window, series, margins)
        room, start = room_of(model), self._start(window, whole(elapsed, "elapsed", 0))
        if (stuck := trials.begin(model, best, room, *start)) != trials.NO_UNIT:
            raise no_schedule(window.fleet.names[stuck])
        count = self.effort * (_FIRST_PLAN_FACTOR if self._last is None else 1)
        scratch, seed = Draft(*map(np.empty_like, best)), self._rng.integers(2**63, size=1)
        trials.improve(model, best, scratch, room, seed, count)
        on, draws = self._last = best.modes >= FIRST_RUNNING, best.draws
        power = dispatch(window, model.units.rules, series, margins, on, draws.sum(axis=0))
        if not window.stores:
            return Schedule(on, power)
        drawn = np.broadcast_to(draws, (window.n_scenarios, *draws.shape))
        return Schedule(on, power, charge=drawn.clip(min=0.0), discharge=(-drawn).clip(min=0.0))

    def _start(self, window: Instance, elapsed: int) -> tuple[Commitment, Floats]:
        """The statuses and the stores' draws of the last plan, in the periods of `window`."""
        draws = np.zeros((len(window.stores), window.n_periods))
        on, drawn = self._last or (window.state.on[:, None], draws)
        if (len(on), len(drawn)) != (window.n_units, len(draws)):
            raise InputError("the last plan was of other units or stores: make a new Planner")
        on = on.take(elapsed + np.arange(window.n_periods), axis=1, mode="clip")
        kept = drawn[:, elapsed : elapsed + window.n_periods]
        draws[:, : kept.shape[1]] = kept
        return np.ascontiguousarray(on, np.int8), draws


def _model_and_empty_draft(
    window: Instance, series: Series, margins: Margins
) -> tuple[Model, Draft]:
    rungs = rungs_of(window.fleet)
    prices, needs = rows_of(window, series, rungs, margins)
    model = Model(
        units=units_of(window, rungs, len(prices)),
        fixed=np.array(window.fixed),
        stores=np.ascontiguousarray(store_limits(window.stores).T),
        initial_level=np.array(window.stores.initial_level),
        prices=prices.astype(np.float32),
        edges=rungs.edges,
        n_scenarios=window.n_scenarios,
    )
    modes, draws = np.zeros(window.shape, np.int16), np.zeros(model.stores.shape)
    return model, Draft(modes, draws, needs.astype(np.float32), np.zeros(len(modes) + len(draws)))
