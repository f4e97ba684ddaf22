"""The largest problems that are accepted. Past these, input is refused at once."""

from ucbench.errors import InputError

MAX_UNITS = 100_000
MAX_PERIODS = 1_000
MAX_OPERATED_PERIODS = 2_016  # of an operation: twelve weeks of hours, or one in five-minute steps
MAX_CELLS = 5_000_000  # scenarios × (units + stores + the grid's parts) × periods
MAX_BREAKPOINTS = 64  # of one cost curve, and start-up categories of one unit
MAX_DURATION = 1_000_000  # minimum times, lags and time in the initial state, in periods
MAX_MAGNITUDE = 1e12  # of any output, demand, cost or price
MAX_FILE_BYTES = 256 * 2**20  # after decompression
MAX_BUSES = 15_000
MAX_LINES = 25_000
MAX_FACTORS = 60_000_000  # shift factors, or outage factors, that are left after the cut-off
MAX_SCENARIOS = 2_000
MAX_PERIOD_HOURS = 24


def check_cells(rows: int, what: str, n_periods: int, n_scenarios: int = 1) -> None:
    """Refuse so many `rows` of `what`, such as units, if they alone are past the limit."""
    if n_scenarios * rows * n_periods > MAX_CELLS:
        scenarios = f"{n_scenarios:,} scenarios of " if n_scenarios > 1 else ""
        raise InputError(
            f"{scenarios}{rows:,} {what} over {n_periods:,} periods is past the limit of "
            f"{MAX_CELLS:,} cells"
        )
