"""The dataset card: its header tells `datasets` the splits, and its text tells people the rest."""

import hashlib
import json
from statistics import fmean

from ucbench.display.markdown import markdown_paragraph, markdown_table
from ucbench.display.table import Table, percent
from ucbench.episode.protocol import relative_gap
from ucbench.learn.data.rows import Rows
from ucbench.learn.data.tables import schema_of
from ucbench.version import __version__

_SEAL = "<!-- ucbench replaces this card only while its text has this hash: "
_TITLES = ("split", "found by", "rows", "mean gap", "widest gap")
_BODY = """
# Unit commitment solutions: {suite}

{description}

Each row is one instance with a solver-computed schedule and a lower bound. Written by ucbench
{version}.
{weeks}
{table}

```python
import datasets

rows = datasets.load_dataset("PATH_OR_NAME")
units = datasets.load_dataset("PATH_OR_NAME", "fleet", split="units")
```

## Method

A heuristic found each commitment. That was given the cheapest dispatch, which passed an independent
feasibility check and gave `cost`. `lower_bound` is the Lagrangian bound at the row's prices, which
come from Dantzig-Wolfe column generation. The gap is `(cost - lower_bound) / cost`. So the
commitments are near-optimal, and not known to be optimal.

An instance whose gap was not closed in time has the best commitment that was found, so filter by
`gap` if you need tighter labels. Rows from older versions, or made with `--max-gap`, leave such
instances out of `train` and `validation`.
`ucbench dataset verify FOLDER` checks both numbers of every row again.

## Columns

| column | meaning |
|---|---|
| `instance`, `split`, `index`, `fingerprint` | the instance's name, place, and a hash of its data |
| `start_day`, `seed` | the day of period 1 as text, and the seed of the noise on demand |
| `demand`, `reserve`, `renewable_min`, `renewable_max` | MW in each period |
| `fleet`, `n_units` | the key of its units, which `fleet/units.parquet` holds in order |
| `balance`, `ramping` | the model's rules, as for `ucbench.Instance` |
| `commitment` | units by periods: 1 where the unit runs |
| `cost`, `lower_bound`, `gap` | the bounds on the optimum, and their gap |
| `energy_price`, `reserve_price` | the prices that prove the lower bound |
| `seconds`, `heuristic` | the time of the solve, and what found the commitment |
{extras}
## Licences and credits

Licence of the instances: {licence}

Credits: {credits}
{notice}
The solutions and bounds were computed with ucbench (MIT licence) and the HiGHS solver.
"""
_WEEKS = """
These instances are operations, in which a policy decides hour by hour from forecasts. `demand` and
`wind` are what really came, and the schedule was made with hindsight of them. The weeks on which
policies are scored are not in the dataset.
"""
_EXTRAS = {  # by a column that stands for each group
    "converged": """\
| `converged` | whether the prices were proven to have converged |
| `fractional_levels` | units by periods: the master problem's commitment, from 0 to 255 |
""",
    "grid": """\
| `flow_line`, `flow_outage`, `flow_period`, `flow_direction`, `flow_unit` | the active flow rows |
| `flow_price` | their prices, which are part of the lower bound's proof, and may be 0 |
| `grid` | the key of its buses, lines and outages in `grid/grids.parquet` |
| `bus_load`, `shed_penalty` | buses by periods in MW, and each period's cost of shedding a MW |
| `injection_low`, `injection_high`, `injection_price` | flexible injections by periods |
""",
    "history": """\
| `wind`, `other_renewables` | the uncertain and the certain part of `renewable_max` |
| `demand_forecast`, `wind_forecast` | what was expected in each period |
| `shed_penalty`, `reserve_penalty` | the cost of a MW of shed load, and of missing reserve |
| `history` | the key of the training weeks in `history/weeks.parquet`, which fit the forecaster |
| `power` | units by periods: the schedule's MW |
""",
    "charge": "| `charge`, `discharge` | stores by periods: the schedule's MW |\n",
    "flow_full": "| `flow_full` | the flow rows' `full`, or an empty list if that is 0 for all |\n",
    "surplus_penalty": "| `surplus_penalty` | each period's cost of a MW that is not used |\n",
    "stores": "| `stores` | the arguments of each `ucbench.Store`, with one value a period |\n",
    "period_hours": "| `period_hours` | the length of a period |\n",
    "scenarios": """\
| `scenarios` | each one's name, `weight` and series; the row's own series are their means |
""",
    "price_scenarios": """\
| `price_scenarios` | the number of scenarios whose prices follow each other in a price column |
| `flow_scenario` | the scenario of each active flow row, counted from 0 |
""",
}
_SHARED = {"fleet": "units", "grid": "grids", "history": "weeks"}  # by the column with their keys


def card(rows: Rows, notice: str | None = None) -> str:
    """The card. `notice` names a file that must stay with the data."""
    about, columns = rows.about, schema_of(rows).names
    licence = {"MIT": "mit", "CC BY 4.0": "cc-by-4.0"}.get(about.licence, "other")
    header = [
        "---",
        f"pretty_name: {json.dumps(f'ucbench {about.suite}')}",
        f"license: {licence if about.licence else 'unknown'}",
        "tags: [unit-commitment, optimization, energy]",
        "configs:",
        "- config_name: default",
        "  default: true",
        "  data_files:",
        *(f"  - split: {split}\n    path: data/{split}.parquet" for split in rows.splits),
        *(_config(name, table) for name, table in _SHARED.items() if name in columns),
        "---",
    ]
    table = []
    for split, labels in rows.splits.items():
        gaps = [relative_gap(x.cost, x.lower_bound) for x in labels]
        names = ", ".join(sorted({x.heuristic for x in labels}))
        table.append([split, names, f"{len(gaps):,}", percent(fmean(gaps)), percent(max(gaps))])
    text = "\n".join(header) + _BODY.format(
        suite=markdown_paragraph(about.suite),
        description=markdown_paragraph(about.description),
        licence=markdown_paragraph(about.licence) or "not stated.",
        credits=markdown_paragraph(about.credits) or "not stated.",
        extras="".join(text for column, text in _EXTRAS.items() if column in columns),
        notice=f"\n`{notice}` must go with every copy of these data.\n" if notice else "",
        weeks=_WEEKS if "history" in columns else "",
        version=__version__,
        table=markdown_table(Table.of(_TITLES, table, left=2)),
    )
    return _sealed(text)


def is_unedited(text: str) -> bool:
    """Whether `text` is just what `card` wrote."""
    return text == _sealed(text.rpartition(f"\n{_SEAL}")[0])


def _config(name: str, table: str) -> str:
    files = f"  data_files:\n  - split: {table}\n    path: {name}/{table}.parquet"
    return f"- config_name: {name}\n{files}"


def _sealed(text: str) -> str:
    return f"{text}\n{_SEAL}{hashlib.sha256(text.encode()).hexdigest()[:16]} -->\n"
