"""The folder of a trained model or guide: ``weights.safetensors``, described by ``model.json``."""

import hashlib
import json
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar

import safetensors.numpy

from ucbench.errors import InputError
from ucbench.files import write_atomic
from ucbench.formats.jsonfile import read_json, require_version
from ucbench.formats.outputs import Kind, require_output_folder
from ucbench.formats.schema import Record, validated
from ucbench.formats.text import naming
from ucbench.learn.predictors import Weights

DESCRIPTION_FILE, WEIGHTS_FILE = "model.json", "weights.safetensors"
MISFIT = f"the weights do not fit {DESCRIPTION_FILE}"


class Epoch(Record):
    """The mean loss during and after one epoch."""

    epoch: int
    train_loss: float
    validation_loss: float


class Training(Record):
    """What every ``model.json`` says of the training, and of the weights that it gave.

    Attributes
    ----------
    settings, seconds
        The options and the time of training.
    train_rows, validation_rows
        How many rows it learned from, and how many chose its epoch.
    validation_loss, history
        The loss of the weights that were kept, and each epoch's losses.
    weights_sha256
        It is checked on loading.
    """

    settings: dict[str, int | float]
    train_rows: int
    validation_rows: int
    seconds: float
    validation_loss: float
    history: list[Epoch]
    weights_sha256: str


D = TypeVar("D", bound=Training)
T = TypeVar("T")


def weights_hash(weights: Weights) -> str:
    return hashlib.sha256(safetensors.numpy.save(weights)).hexdigest()


@dataclass(frozen=True)
class FolderFormat(Generic[D]):
    """The format called `name`, whose ``model.json`` holds a `schema`."""

    name: str
    version: int
    schema: type[D]

    def require_replaceable(self, folder: Path, force: bool) -> None:
        """Refuse, before any training, a folder in which saving would lose something."""
        kind = Kind.of_json(f"a {self.name.removeprefix('ucbench-')}", self.name)
        require_output_folder(folder, DESCRIPTION_FILE, kind, [WEIGHTS_FILE], force=force)

    def save(self, folder: Path, description: D, weights: Weights) -> None:
        write_atomic(folder / WEIGHTS_FILE, safetensors.numpy.save(weights))
        document = {"format": self.name, "version": self.version, **description.model_dump()}
        write_atomic(folder / DESCRIPTION_FILE, json.dumps(document, indent=1) + "\n")

    def load(self, folder: Path, build: Callable[[D, Weights], T]) -> T:
        """What `build` makes of the two files. It should try the weights, to show any misfit."""
        document = read_json(folder / DESCRIPTION_FILE)
        with naming(folder / DESCRIPTION_FILE):
            require_version(document, self.name, self.version)
            description = validated(self.schema, document)
        with naming(folder):
            try:
                raw = (folder / WEIGHTS_FILE).read_bytes()
            except OSError as error:
                raise InputError(f"cannot read {WEIGHTS_FILE}: {error.strerror}") from None
            if hashlib.sha256(raw).hexdigest() != description.weights_sha256:
                raise InputError(
                    f"{WEIGHTS_FILE} is not the file that {DESCRIPTION_FILE} describes"
                )
            try:
                return build(description, safetensors.numpy.load(raw))
            except InputError:
                raise
            except (safetensors.SafetensorError, LookupError, ValueError, TypeError, OverflowError):
                raise InputError(MISFIT) from None
