"""An evaluator with which OpenEvolve has a language model rewrite a heuristic.

pip install openevolve
ucbench new start.py
openevolve-run start.py examples/openevolve_evaluator.py --config your-models.yaml

In that file, set `evaluator.cascade_evaluation` to false, and keep `parallel_evaluations` within
your cores, since runs are timed. `evaluator.evaluator_args` sets the keywords of `evaluate`.
"""

import math

from openevolve.evaluation_result import EvaluationResult

import ucbench

WORST = 5.0  # the value of a program that cannot be run


def evaluate(program_path, suite="synth200", first=3, time_limit=1.0):
    """OpenEvolve maximises `combined_score`, and puts the artifacts into its next prompt."""
    found = ucbench.score(program_path, suite, first=first, time_limit=time_limit)
    combined = math.log10(WORST / max(found.value, 1e-9))  # a tenth of the gap earns one more
    return EvaluationResult(
        metrics={"combined_score": combined},
        artifacts={"feedback": found.feedback},
    )
