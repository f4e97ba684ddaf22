"""``ucbench suites``."""

from ucbench.cli.common.options import Json
from ucbench.cli.common.terminal import print_json, print_table


def suites(as_json: Json = False) -> None:
    """List the built-in suites."""
    import ucbench

    found = ucbench.list_suites()
    if as_json:
        names = ("name", "description", "tolerances", "has_holdouts", "credits", "licence")
        listed = [
            {name: getattr(suite, name) for name in names}
            | {"splits": {split: suite.size(split) for split in suite.splits}}
            for suite in found
        ]
        print_json({"suites": listed})
        return
    rows = [
        (x.name, x.description, " ".join(f"{100 * gap:g}" for gap in x.tolerances), x.size("test"))
        for x in found
    ]
    print_table(("suite", "what", "gaps, %", "test"), rows, left=3)
