"""Tune core-fixing with Optuna, and race the best parameters against its own on other instances.

pip install optuna
python examples/tune_with_optuna.py
"""

import optuna

import ucbench


def tune(start, trials=40, suite="synth200", first=3, time_limit=1.0):
    """The best parameters that were tried. The first trial takes those of `start`."""

    def objective(trial):
        params = {
            "early_gap": trial.suggest_float("early_gap", 1e-6, 1e-1, log=True),
            "first_sweeps": trial.suggest_int("first_sweeps", 4, 400, log=True),
            "core_units": trial.suggest_int("core_units", 4, 60, log=True),
            "hot": trial.suggest_float("hot", 0.01, 1.0, log=True),
        }
        found = ucbench.score(
            "core-fixing", suite, first=first, time_limit=time_limit, params=params
        )
        trial.set_user_attr("feedback", found.feedback)
        return found.value

    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=0))
    study.enqueue_trial(start)
    study.optimize(objective, n_trials=trials)
    return study.best_params


if __name__ == "__main__":
    best = tune({"early_gap": 5e-4, "first_sweeps": 40, "core_units": 14, "hot": 0.08})
    # The best of many noisy trials looks better than it is, so only a race can tell.
    print(ucbench.race("core-fixing", "core-fixing", params_a=best, track="bound", time_limit=1.0))
