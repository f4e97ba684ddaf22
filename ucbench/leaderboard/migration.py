"""The summary of an entry of versions 1 to 3, in today's keys.

Those had the raw figures at the top, and the calibrated ones under ``calibrated``. The gap that
tables showed was ``counted_gap``, and intervals were bootstraps.
"""

from typing import Any

_SAME = ("runs", "certified", "solved", "mean_seconds", "shifted_geometric_mean", "found")


def migrated_summary(stated: dict[str, Any], computed: dict[str, Any]) -> dict[str, Any]:
    """`computed`, with each stated figure that has kept its meaning, and so is still checked."""
    calibrated = stated.get("calibrated")
    if isinstance(calibrated, dict):
        return _merged(calibrated, computed, (*_SAME, "mean_iterations", "primal_integral"))
    return _merged(stated, computed, _SAME)  # whose others came from the trace before its rounding


def _merged(
    stated: dict[str, Any], computed: dict[str, Any], same: tuple[str, ...]
) -> dict[str, Any]:
    merged = dict(computed)
    for key, value in stated.items():
        if key in same:
            merged[key] = value
        elif key == "counted_gap":
            merged["mean_gap"] = value
        elif isinstance(value, dict) and isinstance(computed.get(key), dict):
            merged[key] = _merged(value, computed[key], same)
    return merged
