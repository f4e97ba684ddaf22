"""The largest problems that are accepted. Past these, input is refused at once."""

MAX_UNITS = 100_000
MAX_PERIODS = 1_000
MAX_CELLS = 10_000_000  # units × periods
MAX_BREAKPOINTS = 64  # of one cost curve, and start-up categories of one unit
MAX_DURATION = 1_000_000  # minimum times, lags and time in the initial state, in periods
MAX_MAGNITUDE = 1e12  # of any output, demand, cost or price
MAX_FILE_BYTES = 256 * 2**20  # after decompression
MAX_BUSES = 15_000
MAX_LINES = 25_000
MAX_GRID_CELLS = 10_000_000  # (buses + lines + flexible injections) × periods
MAX_FACTORS = 60_000_000  # shift factors, or outage factors, that are left after the cut-off
MAX_SCENARIOS = 2_000
MAX_SCENARIO_CELLS = 5_000_000  # scenarios × (units + stores + the grid's parts) × periods
MAX_PERIOD_HOURS = 24
