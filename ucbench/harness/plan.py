"""Which instances an evaluation covers, and under which rules."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace

from ucbench.episode.protocol import Protocol
from ucbench.errors import InputError
from ucbench.files import PathLike
from ucbench.harness.fresh import fresh_instance
from ucbench.harness.heuristic.loading import needs_operations
from ucbench.harness.heuristic.source import Source
from ucbench.problem import Instance, Operation
from ucbench.results.tracks import Track, chosen_tracks, tracks_for
from ucbench.results.tracks.operate import OperateTrack
from ucbench.suites import DEFAULT_TOLERANCES, Suite, load_instance, load_suite, suite_of
from ucbench.suites.operation import OperationSuite

DEFAULT_SUITE, DEFAULT_SPLIT = Track.default_suite, "mini"
_QUICK_INSTANCES = 3
_MAX_INSTANCES = 2_000
_MAX_REPEATS = 1000


@dataclass(frozen=True)
class Selection:
    """Instances, with the suite and split that they are all from, if any.

    `suites` has every suite that an instance is from, and None for an instance from none.
    `sources` are the names and files that were given one by one.
    """

    instances: list[Instance]
    suite: str | None
    split: str | None
    tolerances: tuple[float, ...]
    suites: Sequence[Suite | None]
    sources: Sequence[PathLike | Instance] = ()


def default_suite(sources: Sequence[Source], track: str | None = None) -> str:
    """The suite of an evaluation that names neither one nor any instances."""
    if any(source.is_policy for source in sources):
        return OperateTrack.default_suite
    return chosen_tracks(track)[0].default_suite


def require_operations(sources: Sequence[Source], instance: Instance) -> None:
    """Refuse to give a policy this instance, unless it is an operation."""
    for source in sources:
        if source.is_policy and not isinstance(instance, Operation):
            if instance.grid and instance.grid.n_lines:
                Operation.from_instance(instance)  # which says why it never could be
            raise needs_operations(source)


def select(
    suite: PathLike | None,
    split: str | None,
    first: int | None,
    instances: Sequence[PathLike | Instance],
    quick: bool,
    fresh: int | None = None,
) -> Selection:
    """The instances named one by one, or else the first of a split. `fresh` perturbs them."""
    if fresh is not None:
        chosen_as_is = select(suite, split, first, instances, quick)
        perturbed = [fresh_instance(instance, fresh) for instance in chosen_as_is.instances]
        return replace(chosen_as_is, instances=perturbed)
    require_first(first)
    if isinstance(instances, str | os.PathLike | Instance):
        instances = [instances]
    if instances:
        if suite or split:
            raise InputError("--instance names the instances itself: leave out --suite and --split")
        return replace(_named(list(map(load_instance, instances[:first]))), sources=instances)
    chosen, split = load_suite(suite or DEFAULT_SUITE), split or DEFAULT_SPLIT
    count = min(first or (_QUICK_INSTANCES if quick else chosen.size(split)), chosen.size(split))
    require_few(f"{chosen.name}/{split}", count)
    members = [chosen.instance(split, index) for index in range(count)]
    return Selection(members, chosen.name, split, chosen.tolerances, [chosen])


def require_first(first: int | None) -> None:
    if first is not None and first < 1:
        raise InputError(f"--first must be at least 1, not {first}")


def require_few(where: str, count: int) -> None:
    """Refuse more instances than can be held at once."""
    if count > _MAX_INSTANCES:
        raise InputError(
            f"{count:,} instances of {where} are too many: "
            f"take at most {_MAX_INSTANCES:,} with --first"
        )


def require_seeds(seed: int, repeats: int = 1) -> None:
    if not 0 <= seed < 2**31:
        raise InputError(f"the seed must be from 0 to {2**31 - 1}, not {seed}")
    if not 1 <= repeats <= _MAX_REPEATS:
        raise InputError(f"repeats must be from 1 to {_MAX_REPEATS}, not {repeats}")


def _named(instances: list[Instance]) -> Selection:
    instances = list({(x.name, x.fingerprint): x for x in instances}.values())
    suites = [suite_of(instance.name) for instance in instances]
    tolerances = {
        x for suite in suites for x in (suite.tolerances if suite else DEFAULT_TOLERANCES)
    }
    names = {suite.name if suite else None for suite in suites}
    shared = names.pop() if len(names) == 1 else None
    falling = tuple(sorted(tolerances, reverse=True))
    return Selection(instances, shared, None, falling, list(map(_ruling_suite, instances, suites)))


def _ruling_suite(instance: Instance, own: Suite | None) -> Suite | None:
    """The suite whose tracks and limits hold. An operation of one's own has the usual ones."""
    if isinstance(instance, Operation) == isinstance(own, OperationSuite):
        return own
    return load_suite(OperateTrack.default_suite) if isinstance(instance, Operation) else None


def protocols(
    track: str | None,
    name: str,
    tolerances: Sequence[float],
    time_limit: float | None,
    quick: bool,
    suites: Sequence[Suite | None] = (),
) -> dict[str, Protocol]:
    """The rules of each track that is to be run."""
    falling = sorted(set(tolerances), reverse=True)
    return {
        each.name: each.protocol(falling, name, time_limit, suites=suites, quick=quick)
        for each in tracks_for(suites, track)
    }
