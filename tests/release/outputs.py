"""Runs every command with ``--json``, in this process and on tiny inputs, and lists the keys."""

import contextlib
import io
import json
import logging
import re
import sys
from types import SimpleNamespace

import huggingface_hub
import pytest

import ucbench
from ucbench.cli.app import main

FLEET = """name,p_min,p_max,marginal_cost,no_load_cost,startup_cost,ramp_up,min_up,min_down,must_run
coal,50,200,20,0,900,90,3,2,1
gas,10,80,40,100,300,,2,1,0
"""
# In UnitCommitment.jl's format. The lines keep the coal from serving all the load.
GRID = {
    "Parameters": {"Version": "0.4", "Time horizon (h)": 2},
    "Buses": {"north": {"Load (MW)": 0}, "south": {"Load (MW)": [70, 90]}},
    "Generators": {
        name: {
            "Bus": bus,
            "Production cost curve (MW)": [10, 100],
            "Production cost curve ($)": [10 * price, 100 * price],
            "Initial status (h)": 1,
            "Initial power (MW)": 30,
        }
        for name, bus, price in (("coal", "north", 20), ("gas", "south", 40))
    }
    | {"sun": {"Bus": "south", "Type": "Profiled", "Maximum power (MW)": [0, 9], "Cost ($/MW)": 2}},
    "Transmission lines": {
        name: {
            "Source bus": "north",
            "Target bus": "south",
            "Susceptance (S)": 1,
            "Normal flow limit (MW)": 40,
            "Emergency flow limit (MW)": 50,
        }
        for name in ("east", "west")
    },
    "Contingencies": {"storm": {"Affected lines": ["east"]}},
}
EVALUATE = "evaluate feasibility-recovery --suite synth10"
LEARN = "synth10 --dataset rows"
# The exit code and the command line. Later ones read what earlier ones wrote.
LINES = (
    (0, "baselines"),
    (0, "suites"),
    (0, "new mine.py"),
    (0, "suite create town --fleet fleet.csv --demand demand.csv --periods 4"),
    (0, "show town/test/0"),
    (0, "export town/test/0 model.lp"),
    (0, "bound town/test/0"),
    (1, "bound short.json"),
    (0, "solve town/test/0 --heuristic priority-list --tolerance 0.5 --out best.json"),
    (1, "solve short.json --heuristic priority-list"),
    (0, "check town/test/0 best.json"),
    (1, "check town/test/0 idle.json"),
    (0, f"{EVALUATE} --track tolerance --out whole.json"),
    (0, "evaluate priority-list --suite town --track bound --split test --out part.json"),
    (0, "leaderboard add whole.json --name first --dir leaderboards"),
    (1, "leaderboard add part.json --dir leaderboards"),
    (0, f"{EVALUATE} --out whole.json --track tolerance"),  # resumed, and now it has a rank
    (0, "leaderboard verify --sample 1 --dir leaderboards"),
    (0, "leaderboard build --dir leaderboards --site site"),
    (0, "leaderboard build --check --dir leaderboards"),
    (0, "leaderboard --suite synth200 --split mini"),
    (0, "compare core-fixing rmp-fixing --suite synth200 --split mini"),
    (0, "dataset generate synth10 --count 3 --heuristic priority-list --tolerance 0.5 --out rows"),
    (0, f"dataset verify {LEARN}"),
    (0, f"dataset download {LEARN} --to bundle"),
    (0, "dataset push synth10 town/rows --dataset rows"),
    (0, f"train {LEARN} --model nearest --neighbours 1 --out model"),
    (0, f"train {LEARN} --model cells --epochs 1 --width 4 --out guide"),
    (0, "report whole.json --out report"),
    (0, "show grid.json"),
    (0, "bound grid.json"),
    (0, "solve grid.json --heuristic priority-list --tolerance 0.5 --out grid-best.json"),
    (0, "check grid.json grid-best.json"),
    (0, "evaluate priority-list --instance grid.json --out grid-result.json"),
)
# Objects whose keys tell what happened, or on which machine, and are no part of the format.
KEYED_BY_DATA = {"statuses", "outcomes", "rejections", "moves", "versions", "failures"}


def write_demand(path):
    """Five days, on each of which demand rises by 5 MW an hour."""
    rows = (
        f"2023-01-{day} {hour:02}:00,{100 + day + 5 * hour}\n"
        for day in range(11, 16)
        for hour in range(24)
    )
    path.write_text("time,demand\n" + "".join(rows))


def keys(value, path=""):
    """The path of each key. ``[]`` stands for a list's items, and ``#`` for a number."""
    if isinstance(value, list):
        for item in value:
            yield from keys(item, f"{path}[]")
    elif isinstance(value, dict):
        for key, item in value.items():
            inner = f"{path}.{'#' if re.fullmatch(r'[0-9.]+', key) else key}"
            yield inner
            if key not in KEYED_BY_DATA:
                yield from keys(item, inner)


def _write_inputs(folder):
    (folder / "fleet.csv").write_text(FLEET)
    (folder / "grid.json").write_text(json.dumps(GRID))
    write_demand(folder / "demand.csv")
    suite = ucbench.create_suite("spare", "fleet.csv", ["demand.csv"], periods=4)
    idle = ucbench.Schedule([[0] * 4] * 2, [[0] * 4] * 2)
    ucbench.write_schedule("idle.json", suite.instance("test", 0), idle)
    unit = ucbench.Unit(
        "only", 10, 20, cost_curve=[(10, 100), (20, 300)], ramp_up=1, initial_output=10
    )
    short = ucbench.Instance(ucbench.Fleet([unit]), [10, 20], balance="exact", ramping="pglib")
    ucbench.export(short, "short.json")


def _stand_in_for_the_hub(patch):
    """The client stays offline, and answers the calls of a push by itself."""
    patch.setenv("UCBENCH_OFFLINE", "0")
    patch.setattr("huggingface_hub.constants.HF_HUB_OFFLINE", True)
    answers = {
        "create_repo": "here",
        "dataset_info": SimpleNamespace(private=True, sha="0" * 40),
        "list_repo_tree": [],
        "create_commit": None,
    }
    for name, answer in answers.items():
        patch.setattr(huggingface_hub.HfApi, name, lambda *_, answer=answer, **__: answer)


def _run(line):
    log, out, err = logging.getLogger("ucbench"), io.StringIO(), io.StringIO()
    with pytest.MonkeyPatch.context() as patch, contextlib.ExitStack() as stack:
        for name in ("handlers", "propagate"):  # which `main` replaces
            patch.setattr(log, name, getattr(log, name))
        stack.callback(log.setLevel, log.level)
        if line.startswith("dataset push"):
            _stand_in_for_the_hub(patch)
        patch.setattr(sys, "argv", ["ucbench", *line.split(), "--json"])
        stack.enter_context(contextlib.redirect_stdout(out))
        stack.enter_context(contextlib.redirect_stderr(err))
        with pytest.raises(SystemExit) as stop:
            main()
    return stop.value.code or 0, out.getvalue(), err.getvalue()


def run_all(folder):
    """Each line's exit code, standard output and standard error. `folder` must be empty."""
    with contextlib.chdir(folder):
        _write_inputs(folder)
        return {line: _run(line) for _, line in LINES}


def keys_of(output):
    return sorted(set(keys(json.loads(output))))
