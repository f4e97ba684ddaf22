"""The MILP of an instance, as sparse rows. What is fixed in advance never becomes a variable.

The rows are the tight ones surveyed by Knueven, Ostrowski and Watson (2020): turn-on and turn-off
inequalities, start-up and shut-down trajectories, and two-period ramps on output above the minimum.
"""

from dataclasses import dataclass

import highspy
import numpy as np

from ucbench.problem import FREE, Instance
from ucbench.problem.arrays import Bools, Commitment, Floats, Ints
from ucbench.solvers import highs
from ucbench.solvers.milp.linear import Cells, LinearModel
from ucbench.solvers.rules import startup_table, unit_rules
from ucbench.solvers.system import system_of


@dataclass
class Units:
    """All units together, in terms of the columns of `solver`.

    `on` is units by periods, `power` and `reserve` are units by slots, and `cost` sums to the
    expected cost. `integer` lists the integer columns.
    """

    solver: highspy.Highs
    integer: Ints
    on: Cells
    power: Cells
    reserve: Cells
    cost: Cells


def with_forced_cells(instance: Instance, commitment: Commitment | int) -> tuple[Commitment, bool]:
    """`commitment` with the cells that the instance decides, and whether the two contradict."""
    unit, fixed = unit_rules(instance)[:, None], instance.fixed
    held = np.arange(instance.n_periods) < unit["held"]
    on = (commitment == 1) | (fixed == 1) | (held & unit["initially_on"]) | unit["must_run"]
    off = (commitment == 0) | (fixed == 0) | (held & ~unit["initially_on"])
    return np.where(on, 1, np.where(off, 0, FREE)).astype(np.int8), bool((on & off).any())


class Formulation(Units):
    """Every unit's own constraints, in a new solver. `Joining` adds the rows that join the units.

    Starts and stops are stated once. Output, reserve and ramps are stated for each scenario, in
    arrays with a leading axis of scenarios.

    Parameters
    ----------
    commitment
        0, 1 or `FREE` in each cell.
    power
        The output of cells that are fixed on, or NaN where it is free. It may differ by scenario.
    needs_reserve
        Scenarios by periods: where units hold reserve. By default, where some is required.
    weights
        Those of the scenarios, if they are not the instance's.
    tight
        Whether starts and stops limit each piece of a cost curve, and not only their sum. That
        brings the relaxation nearer to the Dantzig-Wolfe bound, but makes it denser.
    defer_ramped_reserve
        Whether to count as reserve all headroom that only a ramp limits. That is a relaxation with
        a third of the rows, and the caller must take off `unreachable` where it matters.

    Attributes
    ----------
    unreachable
        Where positive, the part of a cell's `reserve` that its ramp does not reach.
    """

    def __init__(
        self,
        instance: Instance,
        commitment: Commitment | int = FREE,
        power: Floats | float = np.nan,
        needs_reserve: Bools | None = None,
        weights: Floats | None = None,
        tight: bool = False,
        defer_ramped_reserve: bool = False,
    ) -> None:
        system, self.solver = system_of(instance), highs.silent()
        self.instance, self.model = instance, LinearModel(self.solver)
        self._unit = unit = unit_rules(instance)[:, None]
        self._span = unit["p_max"] - unit["p_min"]
        self._opening = np.arange(instance.n_periods) == 0
        self._weights = (system.weights if weights is None else weights)[:, None, None]
        self.commitment, self.model.contradicted = with_forced_cells(instance, commitment)
        self._add_commitment()
        self._add_output(np.broadcast_to(power, (len(self._weights), *instance.shape)), tight)
        self._add_startup_costs()
        needed = system.by_scenario(system.reserve > 0) if needs_reserve is None else needs_reserve
        needed = needed[:, None] & system.holds_reserve[:, None]
        self.unreachable = Cells.fixed(np.zeros(needed.shape))
        self._add_ramps(self._add_reserve(needed, defer_ramped_reserve))
        self.model.load(self.cost)
        self.integer = self.model.integer

    def _add_commitment(self) -> None:
        """Starts and stops. A start is a variable only where neither period is fixed."""
        model, unit, now = self.model, self._unit, self.commitment
        before = np.column_stack([unit["initially_on"], now[:, :-1]])
        self._may_start, self._stays = (now != 0) & (before != 1), (now == 1) & (before == 1)
        self.on = model.variables("on", now == FREE, 1.0, integer=True) + (now == 1)
        self._was_on = self.on.earlier(1) + self._opening * unit["initially_on"]
        undecided = (now == FREE) & (before == FREE)
        self._start = model.variables("start", undecided, 1.0) + (before == 0) * self.on
        self._start += ((now == 1) & (before == FREE)) * (-1 * self._was_on + 1.0)
        self._stop = self._start - self.on + self._was_on
        zero = np.zeros(len(unit), np.int64)
        model.require(self._stop, low=0.0, where=undecided)
        model.require(self._start.window(zero, unit["min_up"][:, 0] - 1) - self.on, high=0.0)
        model.require(self._stop.window(zero, unit["min_down"][:, 0] - 1) + self.on, high=1.0)
        if (never_stops := unit["last_output"] < unit["p_min"]).any():
            model.require(self._stop, high=0.0, where=never_stops & ~self._opening)

    def _add_output(self, power: Floats, tight: bool) -> None:
        """Output above the minimum is a sum over the pieces of the cost curve."""
        fleet, model, unit = self.instance.fleet, self.model, self._unit
        varies = (self.commitment != 0) & np.isnan(power)
        given = np.nan_to_num(power)
        n_up = self._steps(unit["first_output"], unit["ramp_up"])
        n_down = self._steps(unit["last_output"], unit["ramp_down"])
        steps = n_up, np.minimum(n_down, unit["min_up"] - n_up)
        pieces, self.cost = [], fleet.curve_cost[:, :1] * self.on
        for k, width in enumerate(np.diff(fleet.curve_output).T[:, :, None]):
            piece = model.variables(f"piece{k}", varies & (width > 0), width)
            piece += np.clip(given - fleet.curve_output[:, k, None], 0, width)
            if (split := (self.commitment == FREE) & (width > 0) & (width < self._span)).any():
                ends = fleet.curve_output[:, k, None], fleet.curve_output[:, k + 1, None]
                ceiling = self._ceiling(*steps, *ends) if tight else width * self.on
                model.require(piece - ceiling, high=0.0, where=split)
            pieces.append(piece)
            self.cost += (self._weights * fleet.marginal_cost[:, k, None] * piece).summed()
        self._above = sum(pieces[1:], pieces[0])
        self._power = unit["p_min"] * self.on + self._above
        self.power = self._power.in_slots()

        ends = unit["p_min"], unit["p_max"]
        model.require(self._above - self._ceiling(*steps, *ends), high=0.0)
        if (overlap := n_up + n_down > unit["min_up"]).any():
            ceiling = self._ceiling(np.minimum(n_up, unit["min_up"] - n_down), n_down, *ends)
            model.require(self._above - ceiling, high=0.0, where=overlap)

    def _at_a_start(self, opening: str, later: str) -> Floats:
        """A start's limit in each cell: one field of the rules in period 1, and another later."""
        unit = self._unit
        return np.where(self._opening & ~unit["initially_on"], unit[opening], unit[later])

    def _steps(self, limit: Floats, ramp: Floats) -> Floats:
        """For how many periods a start or stop holds output below its maximum, within reason."""
        steps = np.ceil((self._unit["p_max"] - limit) / np.maximum(ramp, 1e-9))
        return np.minimum(steps, np.minimum(self._unit["min_up"], 6))

    def _ceiling(self, n_up: Floats, n_down: Floats, low: Floats, high: Floats) -> Cells:
        """The most output between `low` and `high`, given recent starts and coming stops.

        Valid while ``n_up + n_down <= min_up``: then at most one of them happens.
        """
        unit, ceiling = self._unit, (high - low) * self.on
        first = self._at_a_start("opening_high", "first_output")
        for i in range(int(n_up.max())):
            loss = (i < n_up) * (high - np.clip(first + i * unit["ramp_up"], low, high))
            ceiling -= (loss * self._start).earlier(i)
        for i in range(int(n_down.max())):
            last = np.clip(unit["last_output"] + i * unit["ramp_down"], low, high)
            loss = (i < n_down) * (high - last)
            ceiling -= loss * self._stop.earlier(-1 - i)
        return ceiling

    def _add_startup_costs(self) -> None:
        """Every start pays the coldest cost, less a discount if a stop lies the right way back."""
        unit, table = self._unit, startup_table(self.instance)
        lags, costs = table[..., 0].astype(np.int64), table[..., 1]
        coldest = costs[:, -1:]
        self.cost += coldest * self._start
        first_rest = np.arange(self.instance.n_periods) + unit["initial_periods"]
        unclaimed = self._start
        for k in range(lags.shape[1] - 1):
            discount = coldest - costs[:, k, None]
            nearest = np.maximum(lags[:, k], unit["min_down"][:, 0])
            farthest = lags[:, k + 1] - 1
            from_outset = (nearest[:, None] <= first_rest) & (first_rest <= farthest[:, None])
            stops = self._stop.window(nearest, farthest) + (from_outset & ~unit["initially_on"])
            possible = self._may_start & (discount > 0)
            claim = self.model.variables(f"warm{k}", possible, 1.0)
            self.model.require(claim - stops, high=0.0, where=possible)
            self.cost -= discount * claim
            unclaimed -= claim
        if unclaimed is not self._start:
            self.model.require(unclaimed, low=0.0, where=self._may_start)
        # A start that comes too soon after one stop gets no discount from the stop before that.
        first_lag = np.where(costs[:, :1] > costs[:, 1:2], lags[:, 1:2], 0)
        for lag in range(1, min(first_lag.max(), self.instance.n_periods)):
            too_soon = self._may_start & (unit["min_down"] <= lag) & (lag < first_lag)
            claimed = self._start - unclaimed
            self.model.require(claimed + self._stop.earlier(lag), high=1.0, where=too_soon)

    def _add_reserve(self, needed: Bools, defer: bool) -> Cells:
        """Reserve is headroom, where that is exact. Returns the variables used elsewhere."""
        unit = self._unit
        headroom = self._span * self.on - self._above
        if self.instance.ramping == "paper":
            self.reserve = (needed * headroom).in_slots()
            return Cells.fixed(np.zeros(needed.shape))
        first = unit["p_max"] - self._at_a_start("opening_reach", "first_reach")
        last = unit["p_max"] - unit["last_reach"]
        on_start, on_stop = first * self._start, last * self._stop.earlier(-1)
        both = (unit["min_up"] == 1) & (first > 0) & (last > 0)  # one period may lose twice
        ramped = unit["reach_ramp"] < self._span
        deferred = defer & ramped & ~both & ~self._opening
        limited = both | (ramped & ~deferred)
        limited |= self._opening & unit["initially_on"] & (unit["opening_reach"] < unit["p_max"])
        where = limited & needed & (self.commitment != 0)
        held = self.model.variables("reserve", where, self._span)
        room = headroom - on_start - ~both * on_stop
        self.model.require(held - room, high=0.0, where=where)
        self.model.require(held - headroom + on_stop, high=0.0, where=where & both)
        self.reserve = (held + (needed & ~limited) * room).in_slots()
        if defer:
            ramp_left = self._most_rise() - (self._above - self._above.earlier(1))
            self.unreachable = (needed & deferred & (self.commitment != 0)) * (room - ramp_left)
        return held

    def _most_rise(self) -> Cells:
        """How far output above the minimum, with its reserve, may rise into each period."""
        unit, first = self._unit, self._at_a_start("opening_high", "first_output")
        return unit["ramp_up"] * self.on + (first - unit["p_min"] - unit["ramp_up"]) * self._start

    def _add_ramps(self, reserve: Cells) -> None:
        unit, model = self._unit, self.model
        up, down = unit["ramp_up"], unit["ramp_down"]
        known = ~(self._opening & unit["initially_on"] & np.isnan(unit["initial_output"]))
        outside = (unit["initial_output"] < unit["p_min"]) | (
            unit["initial_output"] > unit["p_max"]
        )
        if outside.any():  # the rows below take the previous output to lie in the unit's range
            entering = self._opening & outside
            model.require(self._power - unit["opening_low"] * self.on, low=0.0, where=entering)
            ceiling = unit["opening_high"] * self.on
            model.require(self._power + reserve - ceiling, high=0.0, where=entering)
            known &= ~entering
        before = self._opening * np.nan_to_num(unit["initial_output"] - unit["p_min"])
        rise = self._above - (self._above.earlier(1) + before)
        two_sided = np.tile(self._stays, (len(self._weights), 1, 1))  # one row for both directions
        two_sided.ravel()[reserve.cell] = False
        model.require(rise, -down, up, known & two_sided & (np.minimum(up, down) < self._span))
        known = known & ~two_sided
        model.require(rise + reserve - self._most_rise(), high=0.0, where=known & (up < self._span))
        most = down * self._was_on + (unit["last_output"] - unit["p_min"] - down) * self._stop
        model.require(rise + most, low=0.0, where=known & (down < self._span))
