"""A solution that UnitCommitment.jl wrote, as a schedule."""

from typing import Any

_IS_ON = ("Is on", "Thermal: Is on")


def is_solution(document: dict[str, Any]) -> bool:
    """Whether a JSON document is a solution, of one scenario or of several."""
    parts = [document, *document.values()]
    return any(isinstance(part, dict) and not part.keys().isdisjoint(_IS_ON) for part in parts)
