"""The examples for tuners, with the real packages. A script stands in for the language model."""

import json
import runpy
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from tests.harness.support import write

EXAMPLES = Path(__file__).resolve().parents[3] / "examples"
EVOLUTION = '''
    import json, sys
    from openevolve import run_evolution
    from openevolve.config import Config, LLMModelConfig

    OLD = "    return 1 / 0"

    class Model:
        """Mends the program, but only if its prompt has the evaluator's feedback."""

        def __init__(self, settings):
            self.model = settings.name

        async def generate_with_context(self, system_message, messages, **options):
            told = "ZeroDivisionError" in messages[-1]["content"]
            new = "np.ones(obs.instance.shape)" if told else "None"
            return f"<<<<<<< SEARCH\\n{OLD}\\n=======\\n    return {new}\\n>>>>>>> REPLACE"

    if __name__ == "__main__":
        config = Config()
        models = [LLMModelConfig(name="script", init_client=Model)]
        config.llm.models = config.llm.evaluator_models = models
        config.evaluator.cascade_evaluation = False
        config.evaluator.evaluator_args = {"suite": "synth10", "first": 1, "time_limit": 60}
        best = run_evolution("start.py", sys.argv[1], config, iterations=1, output_dir="out")
        print(json.dumps([best.best_score, best.best_code]))
'''


def test_the_optuna_study():
    pytest.importorskip("optuna")
    tune = runpy.run_path(str(EXAMPLES / "tune_with_optuna.py"))["tune"]
    hopeless = {"early_gap": 1e-6, "first_sweeps": 400, "core_units": 60, "hot": 1.0}
    values, score = [], tune.__globals__["ucbench"].score

    def noting(*arguments, params, **options):
        found = score(*arguments, params=params, **options)
        assert found.runs and found.runs[0].status in ("time_limit", "exhausted"), found.feedback
        values.append((found.value, params))
        return found

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ucbench.score", noting)
        best = tune(hopeless, trials=2, first=1, time_limit=0.4)
    assert values[0][1] == hopeless and best == min(values, key=lambda x: x[0])[1]


def test_openevolve_mends_a_program_from_the_feedback(tmp_path):
    if not find_spec("openevolve"):  # importing it takes seconds
        pytest.skip("needs openevolve")
    write(tmp_path / "start.py", "import numpy as np\ndef heuristic(obs):\n    return 1 / 0\n")
    script = write(tmp_path / "evolution.py", EVOLUTION)
    command = [sys.executable, script, EXAMPLES / "openevolve_evaluator.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    combined_score, code = json.loads(done.stdout.splitlines()[-1])
    assert "np.ones" in code and combined_score > 0, done.stderr
