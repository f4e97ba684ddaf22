"""Stable-Baselines3's own zip files hold pickles, so the examples store only the weights."""

from pathlib import Path

from safetensors import SafetensorError
from safetensors.torch import load_file, save
from stable_baselines3.common.policies import BasePolicy

import ucbench
from ucbench.files import write_atomic


def save_weights(network: BasePolicy, path: str | Path) -> None:
    write_atomic(path, save(network.state_dict()))


def load_weights(network: BasePolicy, path: str | Path) -> BasePolicy:
    try:
        network.load_state_dict(load_file(path))
    except (OSError, SafetensorError, RuntimeError) as error:
        raise ucbench.InputError(f"cannot load the weights {path}: {error}") from None
    return network
