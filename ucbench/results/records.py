"""The records that make up a result file, and what an entry keeps of a run."""

from typing import Annotated, Literal

import numpy as np
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StringConstraints, computed_field

from ucbench.display.table import Table, number, one_line, percent
from ucbench.display.views import Page
from ucbench.formats import commitments
from ucbench.formats.prices import PriceRecord as PriceRecord
from ucbench.formats.text import naming
from ucbench.problem.arrays import Commitment
from ucbench.results.calibration import NOMINAL_SECONDS

RunStatus = Literal[
    "solved",
    "operated",
    "time_limit",
    "cut_short",
    "exhausted",
    "no_schedule",
    "rejected",
    "malformed",
    "crashed",
    "exited",
    "memory_limit",
    "setup_failed",
    "infeasible_instance",
]
FAULTS = ("crashed", "exited", "memory_limit", "setup_failed")
"""Runs that end so are not reused: a resumed evaluation tries them again."""


def _one_line(text: str) -> str:
    if not text.isprintable():
        raise ValueError("must be one line, with no control characters")
    return text.strip()


Line = Annotated[str, Field(max_length=300), AfterValidator(_one_line)]
Seconds = Annotated[float, Field(ge=0, le=1e9)]
Calibration = Annotated[float, Field(ge=1e-6, le=1e4)]
Count = Annotated[int, Field(ge=0, le=10**15)]


class FrozenRecord(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class TracePoint(FrozenRecord):
    """The bounds from this moment on."""

    seconds: Seconds
    iteration: Count
    cost: float | None
    lower_bound: float | None


class Rejection(FrozenRecord):
    """How often proposals failed for one cause, and the first such reason."""

    count: Count
    example: str


class MoveTally(FrozenRecord):
    """How often a move was made, how long that took, and by how much it lowered the cost."""

    calls: Count
    seconds: Seconds
    gain: float


class Tally(FrozenRecord):
    """What had become of the proposals by some iteration."""

    iteration: Count = 0
    outcomes: dict[str, Count] = {}
    rejections: dict[str, Rejection] = {}
    moves: dict[str, MoveTally] = {}


class Machine(FrozenRecord):
    """Where runs were made. Only files before version 4 have `calibration_seconds`, of an LP."""

    processor: str
    cores: int
    memory_gib: float
    system: str
    versions: dict[str, str]
    calibration_seconds: Seconds | None = None


class ControlTrial(FrozenRecord):
    """One run of the control: on demand from the seed `fresh`, or on the published instance."""

    instance: str
    track: str
    fresh: int | None = None
    passed: bool


class Control(FrozenRecord):
    """The verdict of the control on fresh demand. `reason` says why it was not passed."""

    passed: bool
    reason: Annotated[str, Field(max_length=1000)] = ""
    trials: list[ControlTrial] = []


class Run(FrozenRecord):
    """One heuristic or policy on one instance and track.

    Each track adds figures of its own, which docs/experiments.md lists: `time_to_tolerance`,
    `cost_at` and `primal_integral`, or `regret`, `shed_mwh` and the method `schedule`.

    Attributes
    ----------
    instance, fingerprint
        The instance's name, and a hash of its numbers.
    track, seed
        The track's name, and the seed of the heuristic's random numbers.
    status, message
        How the run ended, with the traceback or the reason.
    seconds, cpu_seconds, flags
        Wall-clock time, processor time, and ``"multi_core"`` or ``"starved"`` if they disagree.
    raw_limit
        The raw seconds that it was allowed. None stands for the protocol's time limit.
    calibration_seconds
        The time of a fixed job before the run. None before harness version 2.
    iterations
        Of column generation.
    cost, lower_bound, gap
        The final ones, or None. Where the track has a reference bound, that is the lower bound.
    certified
        False if the heuristic claimed a bound of its own.
    outcomes, rejections
        How many proposals had each outcome, and how many were rejected for each cause.
    moves
        The record of each move that a `Search` made, by its name.
    output
        The end of what the heuristic printed.
    trace
        The time, iteration, cost and lower bound at each checked improvement. It has every better
        schedule and every bound that proved a tolerance. Past 500 points, it has about one in each
        thousandth of the limit.
    commitment
        The best schedule's, as one string of 0 and 1 a unit. See `commitment_array`.
    prices
        The prices that prove the lower bound, if it is certified.
    machine
        None, unless the run was made on another machine than the result's.
    """

    instance: str
    fingerprint: str
    track: str
    seed: int
    status: RunStatus
    message: str = ""
    seconds: Seconds
    cpu_seconds: Seconds = 0.0
    raw_limit: Seconds | None = None
    calibration_seconds: Calibration | None = None
    flags: list[str] = []
    iterations: Count = 0
    cost: float | None = None
    lower_bound: float | None = None
    certified: bool = True
    gap: Annotated[float, Field(ge=0, le=1e100)] | None = None
    outcomes: dict[str, Count] = {}
    rejections: dict[str, Rejection] = {}
    moves: dict[str, MoveTally] = {}
    output: str = ""
    trace: list[TracePoint] = []
    commitment: list[Annotated[str, StringConstraints(pattern="^[01]+$")]] | None = None
    prices: PriceRecord | None = None
    machine: Machine | None = None

    @property
    def speed(self) -> float:
        """How many times as fast as the nominal machine this one was, or 1 if that is not known."""
        return NOMINAL_SECONDS / (self.calibration_seconds or NOMINAL_SECONDS)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def calibrated_seconds(self) -> float | None:
        """`seconds` on the nominal machine. None without a calibration."""
        return self.seconds * self.speed if self.calibration_seconds else None

    def _figures_shown(self) -> dict[str, str]:
        """What a notebook shows after the bounds. The first also stands in the `repr`."""
        return {"gap": percent(self.gap), "iterations": str(self.iterations)}

    def __repr__(self) -> str:
        name, figure = next(iter(self._figures_shown().items()))
        figures = f"{self.status}, {self.seconds:.2f} raw s, {name} {figure}"
        return f"Run({one_line(self.instance, 80)}, {self.track} track, {figures})"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        fields = {
            "status": self.status,
            "raw seconds": number(self.seconds),
            "calibrated seconds": number(self.calibrated_seconds),
            "cost": number(self.cost),
            "lower bound" if self.certified else "uncertified bound": number(self.lower_bound),
            **self._figures_shown(),
        }
        table = Table.of_fields(fields, self.message.splitlines()[-20:])
        return Page(f"{self.instance}, {self.track} track, seed {self.seed}", [table]).to_html()

    def commitment_array(self) -> Commitment | None:
        """The best commitment, as units by periods."""
        if not self.commitment:
            return None
        with naming(self.instance):
            return commitments.from_digits(self.commitment)


class EntryRun(FrozenRecord):
    """What an entry keeps of a `Run`. Keys at their default are left out of the file.

    Times are rounded to 0.1 ms. A key that a `Run` has too means the same, but for these.

    Attributes
    ----------
    commitment
        Each unit's periods as bits, padded to whole bytes, compressed with zlib, in base64.
    dispatch_cost, holdout_cost
        On a timed track, the cost of that commitment's cheapest dispatch, in the instance and in
        its hold-out. The heuristic's own `cost` may be higher than the first, or 2e-6 lower.
    trace
        On a timed track, ``[seconds, iteration, cost, lower_bound]`` at each new cost, each proof
        of a tolerance, each rise of the bound that cuts the gap by a tenth, and the end. The
        ``bound`` track keeps the costs alone.
    period_costs, shed_periods
        On the ``operate`` track, each period's cost in whole units of money, and the periods that
        shed 0.1 MW or more. Such a run has its `decisions`, and no commitment or prices.
    """

    instance: Line
    fingerprint: Line
    seed: int
    status: RunStatus
    seconds: Seconds
    raw_limit: Seconds | None = None
    calibration_seconds: Calibration | None = None
    flags: tuple[Line, ...] = ()
    cost: float | None = None
    lower_bound: float | None = None
    certified: bool = True
    machine: Machine | None = None
    commitment: str | None = None
    prices: PriceRecord | None = None


def label(value: float) -> str:
    """The key of a tolerance or a checkpoint.

    >>> label(0.001), label(30.0), label(1e-5)
    ('0.001', '30', '0.00001')
    """
    return np.format_float_positional(value, trim="-")
