"""``ucbench baselines``."""

from ucbench.cli.common.options import Json
from ucbench.cli.common.terminal import print_json, print_table, say


def baselines(as_json: Json = False) -> None:
    """List the built-in heuristics and policies."""
    from ucbench.harness.heuristic.source import find_source, list_baselines

    found = list_baselines()
    kinds = {name: "policy" if find_source(name).is_policy else "heuristic" for name in found}
    if as_json:
        listed = [{"name": x, "kind": kinds[x], "description": found[x]} for x in found]
        print_json({"baselines": listed})
        return
    for kind in ("heuristic", "policy"):
        rows = [(name, text) for name, text in found.items() if kinds[name] == kind]
        print_table((kind, "what it does"), rows, left=2)
        say()
