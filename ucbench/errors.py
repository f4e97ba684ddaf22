"""The errors that ucbench raises on purpose. Each message names the cause."""


class UcbenchError(Exception):
    """Base class. The command line prints these without a traceback."""


class InputError(UcbenchError, ValueError):
    """A file, name, option or array that cannot be used. Exit code 2."""


class HeuristicError(InputError):
    """A heuristic cannot be used, and the fault is in its own code, not in how it was called."""


class InfeasibleError(UcbenchError):
    """The instance or commitment has no feasible schedule. Exit code 1."""


def signal_exit_code(number: int) -> int:
    """The exit code by which shells report that the signal `number` ended a command."""
    return 128 + number
