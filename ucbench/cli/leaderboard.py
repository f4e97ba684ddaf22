"""``ucbench leaderboard``: show, add to, verify and build the boards."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from ucbench.cli.common.options import Force, Json
from ucbench.cli.common.stopping import stoppable
from ucbench.cli.common.terminal import print_json, say
from ucbench.errors import InputError

app = typer.Typer(invoke_without_command=True)

Folder = Annotated[
    Path | None,
    typer.Option("--dir", help="Use this folder of entries alone.", show_default="leaderboards"),
]
OneTrack = Annotated[
    str | None, typer.Option("--track", help="tolerance, bound or operate.", show_default="all")
]
_SHOWN = 5  # problems of one entry
_STOPPED = "Stopped, and nothing was entered. Run the same command again to resume."


@app.callback()
def _show(
    context: typer.Context,
    suite: Annotated[
        str | None, typer.Option(help="A suite's name, or all.", show_default="synth200")
    ] = None,
    split: Annotated[str | None, typer.Option(help="mini, test or shift.")] = None,
    track: OneTrack = None,
    folder: Folder = None,
    as_json: Json = False,
) -> None:
    """Show the leaderboards, or add to them, verify them and build their site."""
    if command := context.invoked_subcommand:
        if suite or split or track or folder or as_json:
            raise InputError(f"give the options after `{command}`")
        return
    from ucbench.cli.common.standings import print_boards
    from ucbench.leaderboard import boards
    from ucbench.leaderboard.store import entered_suites
    from ucbench.results.tracks import chosen_tracks
    from ucbench.suites import load_suite

    named = None if suite in (None, "all") else load_suite(str(suite)).name
    usual = chosen_tracks(track)[0].default_suite
    shown = [] if suite else boards(usual, split, track, folder=folder)
    if not shown:
        found = boards(named, split, track, folder=folder)
        shown = [x for x in found if suite or x.suite == found[0].suite]
    if as_json:
        print_json({"boards": [x.to_dict() for x in shown]})
    elif not shown:
        asked = " ".join(filter(None, (named, split, track)))
        say(f"There are no entries{f' for {asked}' * bool(asked)} yet.")
        say("Make one: ucbench evaluate HEURISTIC --out FILE; ucbench leaderboard add FILE")
    else:
        print_boards(shown)
        if others := [x for x in entered_suites(folder) if all(x != y.suite for y in shown)]:
            say(f"More with --suite: {', '.join(others)}.")


@app.command()
def add(
    result: Annotated[Path, typer.Argument(help="A file that `evaluate` wrote.")],
    name: Annotated[str | None, typer.Option(help="By default the heuristic's.")] = None,
    author: Annotated[str, typer.Option(help="Whom to credit.")] = "",
    description: Annotated[str, typer.Option(help="One line on the method.")] = "",
    url: Annotated[str, typer.Option(help="Where its code or paper is.")] = "",
    tuned_on_test: Annotated[
        bool,
        typer.Option("--tuned-on-test", help="Declare rules chosen on the board's own instances."),
    ] = False,
    leader: Annotated[
        list[Path] | None,
        typer.Option(help="A result of the board's leader, from the same machine. Repeatable."),
    ] = None,
    track: OneTrack = None,
    replace: Annotated[bool, typer.Option("--replace", help="Overwrite that name's.")] = False,
    folder: Folder = None,
    as_json: Json = False,
) -> None:
    """Verify a result, and write an entry for each of its tracks.

    On a timed board this also runs the best baseline, unless --leader gives the leader's runs.
    """
    from ucbench import leaderboard
    from ucbench.cli.common.progress import RunProgress

    try:
        with stoppable(lambda: _STOPPED), RunProgress(every_run=False) as progress:
            paths = leaderboard.add(
                result,
                folder,
                name=name,
                author=author,
                description=description,
                url=url,
                tuned_on_test=tuned_on_test,
                leader=leader,
                track=track,
                replace=replace,
                progress=progress,
            )
    except leaderboard.EntryRejected as error:
        if as_json:
            print_json({"files": [], "problems": error.problems})
        raise
    if as_json:
        print_json({"files": list(map(str, paths)), "problems": []})
        return
    for path in paths:
        say(f"Verified and wrote {path}")
    where = f" --dir {shlex.quote(str(folder))}" * (folder is not None)
    say(f"Next: ucbench leaderboard build{where}")


@app.command()
def verify(
    files: Annotated[
        list[Path] | None, typer.Argument(help="Entries or results. By default every entry.")
    ] = None,
    suite: Annotated[str | None, typer.Option(help="Only this suite's entries.")] = None,
    sample: Annotated[int | None, typer.Option(help="Recompute only so many runs.")] = None,
    seed: Annotated[int, typer.Option(help="Chooses the sample.")] = 0,
    folder: Folder = None,
    as_json: Json = False,
) -> None:
    """Recompute entries' costs and bounds, and check their rules and consistency."""
    from ucbench import leaderboard
    from ucbench.cli.common.progress_bar import ProgressBar

    with ProgressBar() as bar:
        found = leaderboard.verify(
            *files or (),
            folder=folder,
            suite=suite,
            sample=sample,
            seed=seed,
            progress=bar.count,
        )
    rejected = {path: problems for path, problems in found.problems.items() if problems}
    if as_json:
        print_json(found.to_dict())
    elif not found.problems:
        say("There are no entries to verify.")
    else:
        for path, problems in rejected.items():
            more = [f"and {len(problems) - _SHOWN} more"] * (len(problems) > _SHOWN)
            say("\n  ".join([f"Rejected {path}", *problems[:_SHOWN], *more]))
        say(
            f"{len(found.problems) - len(rejected)} of {len(found.problems)} "
            f"{'files' if files else 'entries'} passed. "
            f"Costs and bounds were recomputed for {found.recomputed} of {found.runs} runs."
        )
    if rejected:
        raise typer.Exit(1)


@app.command()
def build(
    site: Annotated[
        Path | None, typer.Option(help="The site's folder.", show_default="leaderboards/site")
    ] = None,
    repository: Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            help="Where the repository's files are on the web, for the links of a published site.",
        ),
    ] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Write nothing; fail if the tables are out of date.")
    ] = False,
    folder: Folder = None,
    force: Force = False,
    as_json: Json = False,
) -> None:
    """Write the boards as Markdown tables and as a static site."""
    from ucbench import leaderboard

    if check:
        current = leaderboard.is_current(folder)
        if as_json:
            print_json({"current": current})
        elif current:
            say("The tables are current.")
        else:
            say("The tables are out of date: run `ucbench leaderboard build`.")
        raise typer.Exit(0 if current else 1)
    tables, page = leaderboard.build(folder, site or True, repository=repository, force=force)
    if as_json:
        print_json({"tables": str(tables), "site": str(page)})
    else:
        say(f"Wrote {tables} and the site. Open {page.resolve().as_uri()}")
