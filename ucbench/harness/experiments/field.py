"""The instances of an experiment. They are from ``validation``, unless others are asked for."""

from collections.abc import Sequence
from functools import lru_cache

from ucbench.episode.protocol import Protocol, make_protocol
from ucbench.errors import InfeasibleError, InputError
from ucbench.files import PathLike
from ucbench.harness import plan
from ucbench.harness.run.scorecard import Job
from ucbench.problem import Instance
from ucbench.results.reference import tuning_prices
from ucbench.suites import Suite, load_suite
from ucbench.suites.registry import is_built_in
from ucbench.suites.suite import DEFAULT_CHECKPOINTS

OPEN_SPLIT = "validation"


class Field:
    """The `first` so many instances of a split, or of those that are named. Each loads when used.

    Attributes
    ----------
    name
        Such as ``synth200/validation``.
    size
        The number of instances.
    """

    def __init__(
        self,
        suite: PathLike | None,
        split: str | None,
        first: int | None,
        instances: Sequence[PathLike | Instance],
    ) -> None:
        self._named: list[Instance] = []
        if instances:
            chosen = plan.select(suite, split, first, instances, quick=False)
            self._named, self._suites = chosen.instances, chosen.suites
            self.name, self.size = "the given instances", len(self._named)
            self._tolerances = chosen.tolerances
            return
        plan.require_first(first)
        self._suite = own = load_suite(suite or plan.DEFAULT_SUITE)
        if split is None and not (OPEN_SPLIT in own.splits and own.size(OPEN_SPLIT)):
            raise InputError(
                f"{own.name} has no {OPEN_SPLIT} instances. Choose another suite, or give "
                "--split test if you accept that its figures will then flatter the heuristic"
            )
        self._split = split or OPEN_SPLIT
        self._suites, self._tolerances = [own], own.tolerances
        self.name, size = f"{own.name}/{self._split}", own.size(self._split)
        self.size = min(first or size, size)
        if not self.size:
            raise InputError(f"{self.name} has no instances")

    def instance(self, index: int) -> Instance:
        if self._named:
            return self._named[index]
        if is_built_in(self._suite.name):  # whose instances never change
            return _built_in(self._suite.name, self._split, index)
        return self._suite.instance(self._split, index)

    def protocol(
        self, track: str, time_limit: float | None, tolerance: float | None = None
    ) -> Protocol:
        """The rules of a run. Its limit is short, since an experiment needs many runs.

        It is the suite's first checkpoint on the bound track, and its second on the other.
        """
        if time_limit is None:
            time_limit = max(_early_time(x, second=track == "tolerance") for x in self._suites)
        if tolerance is not None and (track != "tolerance" or not tolerance > 0):
            raise InputError("a tolerance is a share above 0, and is for the tolerance track alone")
        tolerances = (tolerance,) if tolerance else self._tolerances
        return make_protocol(track, tolerances, time_limit=time_limit, suites=self._suites)

    def job(self, index: int, protocol: Protocol, seed: int) -> Job:
        instance = self.instance(index)
        if protocol.track == "tolerance":
            return Job(instance, protocol, seed)
        try:
            return Job(instance, protocol, seed, reference=tuning_prices(instance))
        except InfeasibleError as error:
            return Job(instance, protocol, seed, infeasible=str(error))


@lru_cache(maxsize=16)
def _built_in(suite: str, split: str, index: int) -> Instance:
    return load_suite(suite).instance(split, index)


def _early_time(suite: Suite | None, second: bool) -> float:
    times = suite.checkpoints if suite else DEFAULT_CHECKPOINTS
    return times[min(int(second), len(times) - 1)]
