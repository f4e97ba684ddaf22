"""``ucbench compare``."""

from typing import Annotated

import typer

from ucbench.cli.common.options import Json
from ucbench.cli.common.terminal import print_json
from ucbench.cli.leaderboard import Folder, OneTrack

Side = Annotated[str, typer.Argument(help="A result file, an entry file, or an entry's name.")]


def compare(
    a: Side,
    b: Side,
    suite: Annotated[
        str | None, typer.Option(help="For two names.", show_default="synth200")
    ] = None,
    split: Annotated[str | None, typer.Option(help="For two names.", show_default="theirs")] = None,
    track: OneTrack = None,
    folder: Folder = None,
    as_json: Json = False,
) -> None:
    """Give the paired differences between two heuristics, with intervals."""
    import ucbench
    from ucbench.cli.common.standings import print_comparisons

    found = ucbench.compare(a, b, suite=suite, split=split, track=track, folder=folder)
    if as_json:
        print_json({"tracks": {key: each.to_dict() for key, each in found.items()}})
    else:
        print_comparisons(found)
