"""mpi-sppy's stochastic WECC-240 example: one fleet, with 3 to 100 scenarios of demand.

``test/0`` to ``test/5`` have 3, 5, 10, 25, 50 and 100 equally likely scenarios, and ``mini`` is all
six. ``RootNode.dat`` has the units and the reserve, and ``NodeK.dat`` the demand of scenario K. The
units follow PGLib-UC's rules. Their running costs are ``CostPiecewiseValues`` times ``FuelCost``.
Shedding and surplus cost 1,000,000 a MW, and missing reserve 1,000.
"""

from functools import cache

from ucbench.formats.ampl import AmplData, parse_ampl
from ucbench.formats.text import read_text
from ucbench.problem import Fleet, Instance, Unit
from ucbench.suites.downloads import fetch
from ucbench.suites.published import PublishedSuite
from ucbench.suites.suite import DEFAULT_TOLERANCES

_N_SCENARIOS = (3, 5, 10, 25, 50, 100)
_N_PERIODS = 48
_HOURS = [str(hour + 1) for hour in range(_N_PERIODS)]
_RESERVE_PENALTY = 1_000  # the files leave it to their model


class WeccSuite(PublishedSuite):
    @property
    def fleet(self) -> Fleet:
        return _fleet()


def wecc_suite() -> WeccSuite:
    return WeccSuite(
        "wecc",
        "mpi-sppy's WECC-240 example: 85 units, with 3 to 100 scenarios of demand",
        "From the examples of mpi-sppy. Cite Knueven, Mildebrath, Muir, Siirola, Watson and "
        "Woodruff, 'A parallel hub-and-spoke system for large-scale scenario-based optimization "
        "under uncertainty' (2023).",
        "BSD 3-Clause, copyright 2024 Lawrence Livermore National Security, LLC, Alliance for "
        "Sustainable Energy, LLC, The Regents of the University of California, et al.",
        DEFAULT_TOLERANCES,
        _N_PERIODS,
        _N_SCENARIOS,
        _case,
        range(len(_N_SCENARIOS)),
    )


@cache
def _case(n_scenarios: int, name: str) -> Instance:
    root = _root()
    reserve = [root.columns["ReserveRequirement"][hour,] for hour in _HOURS]
    penalty = root.scalars["LoadMismatchPenalty"]
    scenarios = [
        Instance(
            _fleet(),
            _demand(n_scenarios, node),
            reserve,
            ramping="pglib",
            shed_penalty=penalty,
            surplus_penalty=penalty,
            reserve_penalty=_RESERVE_PENALTY,
        )
        for node in range(1, n_scenarios + 1)
    ]
    return Instance.from_scenarios(scenarios, name=name)


def _read(n_scenarios: int, node: str) -> AmplData:
    text = read_text(fetch(f"wecc/{n_scenarios}scenarios_r1/{node}.dat"))
    return parse_ampl(text, {"Demand": 2})  # by bus and hour


def _demand(n_scenarios: int, node: int) -> list[float]:
    """The files of the largest case have two tables of demand. The second is the scenario's."""
    demand = _read(n_scenarios, f"Node{node}").columns["Demand"]
    return [demand["SingleBus", hour] for hour in _HOURS]


@cache
def _root() -> AmplData:
    """The units and the reserve. Every case's folder has this same file."""
    return _read(_N_SCENARIOS[0], "RootNode")


@cache
def _fleet() -> Fleet:
    return Fleet(_unit(_root(), name) for name in _root().sets["ThermalGenerators"])


def _unit(root: AmplData, name: str) -> Unit:
    given = {title: column[name,] for title, column in root.columns.items() if (name,) in column}

    def listed(title: str) -> list[float]:
        return root.numbers(f"{title}[{name}]")

    costs = [given["FuelCost"] * fuel for fuel in listed("CostPiecewiseValues")]
    state = int(given["UnitOnT0State"])  # hours on, or off if negative
    return Unit(
        name,
        given["MinimumPowerOutput"],
        given["MaximumPowerOutput"],
        cost_curve=tuple(zip(listed("CostPiecewisePoints"), costs, strict=True)),
        startup_costs=tuple(
            zip(map(int, listed("StartupLags")), listed("StartupCosts"), strict=True)
        ),
        ramp_up=given["NominalRampUpLimit"],
        ramp_down=given["NominalRampDownLimit"],
        startup_limit=given["StartupRampLimit"],
        shutdown_limit=given["ShutdownRampLimit"],
        min_up=int(given["MinimumUpTime"]),
        min_down=int(given["MinimumDownTime"]),
        initially_on=state > 0,
        initial_periods=abs(state),
        initial_output=given["PowerGeneratedT0"],
    )
