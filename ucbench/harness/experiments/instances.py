"""The instances of an experiment. They are from ``validation``, unless others are asked for."""

import hashlib
import logging
import os
import time
from collections.abc import Sequence
from functools import lru_cache

from ucbench.episode.protocol import Protocol
from ucbench.errors import InfeasibleError, InputError
from ucbench.files import PathLike
from ucbench.harness import plan
from ucbench.harness.heuristic.source import Source
from ucbench.harness.run.scorecard import Job
from ucbench.problem import Instance
from ucbench.results.reference import known_prices
from ucbench.results.tracks import Track, track_of
from ucbench.suites import load_suite
from ucbench.suites.registry import is_built_in
from ucbench.suites.sources import source_files

OPEN_SPLIT = "validation"
_COMPUTING = (
    "The reference bound of %s is not shipped, so it is computed now, as others will be. That can "
    "take minutes for each. They are cached, and their time counts against no limit or budget."
)


class InstanceList:
    """The `first` so many instances of a split, or of those that are named. Each loads when used.

    The default suite is one that fits the `sources` and the `track`.

    Attributes
    ----------
    name, size
        Such as ``synth200/validation``, and the number of instances.
    fingerprint
        A hash of the named instances' numbers, in their order. It is empty for a split.
    suites, files
        The suites that they are from, with None for none, and what they are read from.
    reference_seconds
        The time that `job` has spent on computing reference bounds.
    """

    def __init__(
        self,
        sources: Sequence[Source],
        suite: PathLike | None,
        split: str | None,
        first: int | None,
        instances: Sequence[PathLike | Instance],
        track: str | None = None,
    ) -> None:
        if isinstance(instances, str | os.PathLike | Instance):
            instances = [instances]
        self.files = source_files(suite, *instances)
        self._sources, self.fingerprint, self.reference_seconds = sources, "", 0.0
        self._named: list[Instance] = []
        if instances:
            chosen = plan.select(suite, split, first, instances, quick=False)
            self._named, self.suites = chosen.instances, chosen.suites
            self.name, self.size = "the given instances", len(self._named)
            self._tolerances = chosen.tolerances
            fingerprints = "".join(x.fingerprint for x in self._named)
            self.fingerprint = hashlib.sha256(fingerprints.encode()).hexdigest()
            return
        plan.require_first(first)
        self._suite = own = load_suite(suite or plan.default_suite(sources, track))
        if split is None and not (OPEN_SPLIT in own.splits and own.size(OPEN_SPLIT)):
            raise InputError(
                f"{own.name} has no {OPEN_SPLIT} instances. Choose another suite, or give "
                "--split test if you accept that its figures will then flatter the heuristic"
            )
        self._split = split or OPEN_SPLIT
        self.suites, self._tolerances = [own], own.tolerances
        self.name, size = f"{own.name}/{self._split}", own.size(self._split)
        self.size = min(first or size, size)
        if not self.size:
            raise InputError(f"{self.name} has no instances")

    def __getitem__(self, index: int) -> Instance:
        if self._named:
            return self._named[index]
        if is_built_in(self._suite.name):  # whose instances never change
            return _built_in(self._suite.name, self._split, index)
        return self._suite.instance(self._split, index)

    def protocol(
        self, track: Track, time_limit: float | None, tolerance: float | None = None
    ) -> Protocol:
        """The rules of a run. Its usual limit is short, since an experiment needs many runs."""
        if time_limit is None:
            time_limit = max(map(track.trial_limit, self.suites))
        tolerances = (tolerance,) if tolerance else self._tolerances
        protocol = track.protocol(tolerances, time_limit=time_limit, suites=self.suites)
        if tolerance is not None and track.target(protocol) != tolerance:
            raise InputError("a tolerance is a share above 0, and is for the tolerance track alone")
        return protocol

    def job(self, index: int, protocol: Protocol, seed: int) -> Job:
        """A run on the instance at `index`. It says so when it first computes a reference bound."""
        instance, track = self[index], track_of(protocol)
        plan.require_operations(self._sources, instance)
        if not track.has_reference:
            return Job(instance, protocol, seed)
        if known := known_prices(instance, tuning=True):
            return Job(instance, protocol, seed, reference=known)
        if not self.reference_seconds:
            logging.getLogger("ucbench").warning(_COMPUTING, instance.name)
        began = time.perf_counter()
        try:
            return Job(instance, protocol, seed, reference=track.reference(instance))
        except InfeasibleError as error:
            return Job(instance, protocol, seed, infeasible=str(error))
        finally:
            self.reference_seconds += time.perf_counter() - began


@lru_cache(maxsize=16)
def _built_in(suite: str, split: str, index: int) -> Instance:
    return load_suite(suite).instance(split, index)
