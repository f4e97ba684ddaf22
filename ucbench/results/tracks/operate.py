"""The track ``operate``: what a policy pays, period by period, above the hindsight bound."""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field, computed_field

from ucbench.display.table import Table, counted, number, percent
from ucbench.episode.protocol import Protocol
from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.operation import certificate
from ucbench.operation.course import Course, shed_energy
from ucbench.problem import Instance, Operation, Prices, Schedule
from ucbench.results.certificates import proven_bound, proven_cost
from ucbench.results.metrics import Metric, Unit, interval_text
from ucbench.results.records import Count, EntryRun, PriceRecord, Run
from ucbench.results.reference import reference_prices
from ucbench.results.traces import refutes
from ucbench.results.tracks.base import Summary, Track
from ucbench.suites import Suite, load_instance
from ucbench.suites.operation import WEEK_SECONDS, OperationSuite

_LEAST_BOUND = 1e-9  # of which a regret can be a share
_SHED_AGREEMENT = 1e-6  # of the demand, since a certificate rounds the outputs
_LEAST_SHED = 0.1  # MW, for a period to be listed


class OperateRun(Run):
    """A run on the ``operate`` track.

    Its `cost` is what was paid, its `lower_bound` is the hindsight bound, and its `seconds` are
    the policy's own.

    Attributes
    ----------
    periods, operated
        The operation's periods, and how many of them the policy operated. The simple rule
        operated the rest, and `status` and `message` say why.
    shed_mwh
        The load that was not served.
    decisions
        The statuses and outputs as compact text, from which the cost can be recomputed.
    """

    periods: Count = 0
    operated: Count = 0
    shed_mwh: float = Field(default=0.0, ge=0, le=1e100)
    decisions: str | None = None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def regret(self) -> float | None:
        """The cost above the hindsight bound, as a share of that bound."""
        if self.cost is None or self.lower_bound is None:
            return None
        return regret_of(self.cost, self.lower_bound)

    @property
    def fell_back(self) -> bool:
        """Whether the simple rule took over from the policy."""
        return self.status != "operated"

    def schedule(self, operation: PathLike | Instance | None = None) -> Schedule:
        """The decisions as a schedule of the truth, whose checked cost is what was paid.

        Parameters
        ----------
        operation
            The operation, its name or its file. By default it is loaded by the run's `instance`.
        """
        return self._course(operation).schedule()

    def _course(self, operation: PathLike | Instance | None) -> Course:
        operation = load_instance(operation or self.instance)
        if isinstance(operation, Operation):  # its forecasts play no part, so they may differ
            course = certificate.replay(operation, self.decisions or "")
            paid = certificate.cost_of(course)
            if math.isclose(paid, self.cost or 0.0, rel_tol=certificate.TOLERANCE):
                return course
        raise InputError(f"{operation.name} is not the operation of this run")

    def _figures_shown(self) -> dict[str, str]:
        return {
            "regret": percent(self.regret),
            "shed MWh": number(self.shed_mwh),
            "periods operated": f"{self.operated} of {self.periods}",
        }


class OperateEntryRun(EntryRun):
    """It needs no prices, since those of a board's hindsight bounds ship with the suite."""

    periods: Count
    operated: Count
    shed_mwh: float = Field(ge=0, le=1e100)
    decisions: str | None = None
    period_costs: tuple[Annotated[int, Field(ge=-(10**15), le=10**15)], ...] = ()
    shed_periods: tuple[Count, ...] = ()


def regret_of(cost: float, bound: float) -> float:
    """The `cost` above the hindsight `bound`, as a share of that bound."""
    return max(cost - bound, 0.0) / max(abs(bound), _LEAST_BOUND)


def _size(run: Run) -> float:
    return max(abs(run.lower_bound or 0.0), _LEAST_BOUND)


REGRET = Metric(
    "regret",
    "regret",
    Unit("regret", ".2%", resolution=certificate.TOLERANCE, least=1e-4),
    value=lambda run: 1.0 if run.regret is None else run.regret,
    reached=lambda run: run.regret is not None,
    weight=_size,
)
SHED = Metric("shed load", "shed MWh", Unit("MWh", ",.1f", 1e-3), lambda run: run.shed_mwh)
TIME = Metric("time", "seconds", Unit("seconds", ".2f"), lambda run: run.seconds)
FELL_BACK = Metric("fallbacks", "fell back", Unit("share", ".0%"), lambda run: run.fell_back)


class OperateTrack(Track):
    """Every run ends with a cost, since the simple rule takes over from a policy that fails."""

    name = "operate"
    task, default_suite = OperationSuite.task, "synth-operation"
    run_type, entry_type = OperateRun, OperateEntryRun
    certificates = Track.certificates | {"decisions"}
    has_reference = True
    counting = "Where a policy failed, the simple rule operated the rest, and that cost counts."
    score_range = 0.25

    def limits(self, suite: Suite | None) -> dict[str, tuple[float, ...]]:
        return {"standard": (float(suite.time_limit) if suite else WEEK_SECONDS,)}

    def failed(self, run: OperateRun) -> bool:
        return run.fell_back and run.status != "infeasible_instance"

    def was_interrupted(self, run: OperateRun) -> bool:
        return run.fell_back

    def when(self, runs: Sequence[OperateRun]) -> str:
        first, last = min(x.operated for x in runs), max(x.operated for x in runs)
        return f" in period {first}" if first == last else f" in periods {first} to {last}"

    def _suffered_starving(self, run: Run) -> bool:
        """The clock counts only where it ran out."""
        return run.status == "time_limit" and super()._suffered_starving(run)

    def _figure_in_words(self, run: OperateRun) -> str:
        return f"regret {number(run.regret, REGRET.unit.form)}"

    def metrics(self, protocol: Protocol) -> list[Metric]:
        return [REGRET, SHED]

    def columns(self, protocol: Protocol) -> list[Metric]:
        return [REGRET, SHED, TIME, FELL_BACK]

    def _figures(self, runs: Sequence[OperateRun], protocol: Protocol) -> Summary:
        return {
            "regret": REGRET.mean(runs),
            "regret_interval": REGRET.interval(runs),
            "shed_mwh": SHED.mean(runs),
            "mean_seconds": TIME.mean(runs),
            "fell_back": sum(run.fell_back for run in runs),
        }

    def score_rule(self, protocol: Protocol) -> tuple[str, str]:
        return "regret", "The regret is the cost above the hindsight bound, as a share of it."

    def measure(self, protocol: Protocol) -> str:
        return "the regret, which is the cost that was paid above the hindsight bound"

    def rule(self, protocol: Protocol) -> str:
        return (
            "Ranked by regret: the total cost of all runs above their total hindsight bound, as a "
            "share of that bound."
        )

    def legend(self, clock: str) -> str:
        return (
            f"Shed load and the policy's time, in {clock}, are means over the runs. Under 'fell "
            "back' is the share of runs that the policy did not finish."
        )

    def outcome(self, summary: Summary, protocol: Protocol) -> str:
        finished, runs = summary["runs"] - summary["fell_back"], counted(summary["runs"], "run")
        return f"The policy finished {finished} of {runs}, in {summary['mean_seconds']:.2f} s each."

    def summary_table(self, summary: Summary) -> Table:
        row = (
            number(summary["regret"], REGRET.unit.form),
            interval_text(summary["regret_interval"], REGRET.unit.form),
            number(summary["shed_mwh"], SHED.unit.form),
            number(summary["mean_seconds"], TIME.unit.form),
            f"{summary['fell_back']}/{summary['runs']}",
        )
        return Table.of(("regret", "95% interval", "mean shed MWh", "mean s", "fell back"), [row])

    def marks(self, runs: Sequence[OperateRun], protocol: Protocol) -> dict[str, str]:
        found = super().marks(runs, protocol)
        if any(run.fell_back for run in runs):
            found["¶"] = "In some runs the policy failed, and the simple rule took over."
        return found

    def _entry_fields(self, run: OperateRun, protocol: Protocol) -> dict[str, Any]:
        return {"commitment": None, "prices": None}

    def with_details(self, stored: OperateEntryRun, instance: Instance) -> EntryRun:
        assert isinstance(instance, Operation)
        costs, shedding = _by_period(certificate.replay(instance, stored.decisions or ""))
        return stored.model_copy(update={"period_costs": costs, "shed_periods": shedding})

    def evident_faults(self, stored: OperateEntryRun, protocol: Protocol) -> Iterator[str]:
        yield from super().evident_faults(stored, protocol)
        if None in (stored.cost, stored.lower_bound, stored.decisions) or not stored.certified:
            yield "a run needs its cost, its decisions and the hindsight bound"
        if refutes(stored.cost, stored.lower_bound):
            yield "the hindsight bound is above the cost"
        is_whole = stored.operated == stored.periods
        if stored.operated > stored.periods or is_whole != (stored.status == "operated"):
            yield f"the status {stored.status} does not follow from the periods operated"
        listed = len(stored.period_costs)
        if listed not in (0, stored.periods) or any(t >= listed for t in stored.shed_periods):
            yield "its costs or its shed load are listed for other periods than it has"

    def certificate_faults(self, stored: OperateEntryRun, instance: Instance) -> Iterator[str]:
        """The decisions are replayed as they were, and not dispatched anew with hindsight."""
        if not isinstance(instance, Operation) or stored.periods != instance.n_periods:
            yield "it is not a run of this operation"
            return
        course = certificate.replay(instance, stored.decisions or "")
        paid, shed = (
            proven_cost(instance, course.schedule()),
            shed_energy(course.operation, course.steps),
        )
        if not math.isclose(paid, stored.cost or 0.0, rel_tol=certificate.TOLERANCE, abs_tol=1e-6):
            yield f"the decisions cost {paid:,.2f}, not {number(stored.cost)}"
        demand = instance.demand.sum() * instance.period_hours
        if abs(shed - stored.shed_mwh) > _SHED_AGREEMENT * demand:
            yield f"the decisions shed {shed:,.2f} MWh, not {stored.shed_mwh:,.2f}"
        costs, shedding = _by_period(course)
        if stored.period_costs and not (
            np.allclose(costs, stored.period_costs, rtol=certificate.TOLERANCE, atol=1)
            and shedding == stored.shed_periods
        ):
            yield "the costs or the shed load by period do not follow from the decisions"
        if stored.prices is not None:
            yield from super().certificate_faults(stored, instance)
            return
        bound = proven_bound(instance, reference_prices(instance))
        if refutes(bound, stored.lower_bound):
            yield f"the hindsight bound is {bound:,.2f}, not {stored.lower_bound:,.2f}"


def _by_period(course: Course) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """Each period's rounded cost, and the periods in which load was shed."""
    shedding = (t for t, step in enumerate(course.steps) if step.shed >= _LEAST_SHED)
    return tuple(round(step.cost) for step in course.steps), tuple(shedding)


def record_course(course: Course, protocol: Protocol, reference: Prices, **fields: Any) -> Run:
    """The record of a course that has ended. The checker finds its cost.

    `reference` proves the hindsight bound, and `fields` are the rest of an `OperateRun`.
    """
    operation = course.operation
    return OperateTrack().record(
        protocol,
        instance=operation.name,
        fingerprint=operation.fingerprint,
        cost=proven_cost(operation, course.schedule()),
        lower_bound=proven_bound(operation, reference),
        prices=PriceRecord.of(reference),
        periods=operation.n_periods,
        shed_mwh=shed_energy(course.operation, course.steps),
        decisions=certificate.pack(course),
        **fields,
    )
