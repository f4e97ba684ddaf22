"""The tracks. Each is a module with a subclass of `Track`, and has its place in `TRACKS`."""

from collections.abc import Iterable, Mapping
from typing import Any

from ucbench.episode.protocol import Protocol
from ucbench.errors import InputError
from ucbench.results.records import Run
from ucbench.results.tracks.base import Track
from ucbench.results.tracks.bound import BoundTrack
from ucbench.results.tracks.operate import OperateTrack
from ucbench.results.tracks.tolerance import ToleranceTrack
from ucbench.suites import Suite

TRACKS: dict[str, Track] = {x.name: x for x in (ToleranceTrack(), BoundTrack(), OperateTrack())}
"""By name, in the order in which they are run and shown."""

_EVERY = (None, "both")


def track_named(name: str) -> Track:
    """Raises InputError if there is no such track."""
    if name not in TRACKS:
        raise InputError(f"unknown track {name!r}: choose one of {', '.join(TRACKS)}")
    return TRACKS[name]


def track_of(owner: Protocol | Run) -> Track:
    """The track of a protocol, or of a run."""
    return track_named(owner.track)


def chosen_tracks(choice: str | None) -> list[Track]:
    """The tracks that ``--track`` leaves: the one that it names, or all."""
    return list(TRACKS.values()) if choice in _EVERY else [track_named(str(choice))]


def tracks_for(suites: Iterable[Suite | None], choice: str | None = None) -> list[Track]:
    """Those of `chosen_tracks` that all the `suites` have. None stands for a lone instance."""
    tasks = {(suite or Suite).task for suite in suites} or {Suite.task}
    offered = [track for track in TRACKS.values() if tasks == {track.task}]
    if not offered:
        raise InputError("these instances have no track in common: evaluate each suite on its own")
    if found := [track for track in chosen_tracks(choice) if track in offered]:
        return found
    names = " or ".join(track.name for track in offered)
    raise InputError(f"these instances have no {choice} track: choose {names}")


def make_protocol(
    track: str,
    tolerances: Iterable[float] = (),
    name: str = "standard",
    time_limit: float | None = None,
    *,
    suites: Iterable[Suite | None] = (),
    quick: bool = False,
) -> Protocol:
    """`Track.protocol`, of the track that has this name."""
    return track_named(track).protocol(tolerances, name, time_limit, suites=suites, quick=quick)


def read_run(fields: Any) -> Run:
    """The record of its track, from a run's JSON. Raises ValidationError if that is faulty."""
    track = TRACKS.get(str(fields.get("track"))) if isinstance(fields, Mapping) else None
    return (track.run_type if track else Run).model_validate(fields)
