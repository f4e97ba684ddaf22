"""Registers the environments with Gymnasium, without being the one to import it.

Gymnasium has no plug-in mechanism, so this waits for its import. wrapt has such a hook, but takes
several times as long to import as ucbench does.
"""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

ENV_ID = "ucbench/UnitCommitment-v0"
_DISCRETE_ID = "ucbench/UnitCommitmentDiscrete-v0"
_SEARCH_ID = "ucbench/Search-v0"
_OPERATION_IDS = {"ucbench/Operation-v0": False, "ucbench/OperationDispatch-v0": True}

# A small fleet, since an untrained policy's completions are slow, and a reward worth learning from.
_DISCRETE_OPTIONS = {
    "suite": "synth20",
    "max_steps": 40,
    "reward": "log",
    "step_cost": 0.01,
    "proposal_cost": 0.05,
}


def register_on_import() -> None:
    """Register now if Gymnasium is loaded, and otherwise as soon as it is."""
    if gymnasium := sys.modules.get("gymnasium"):
        _register(gymnasium)
    elif not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())


def _register(gymnasium: ModuleType) -> None:
    if ENV_ID in gymnasium.registry:
        return
    bare = "ucbench.env.environment:UnitCommitmentEnv"
    wrapper = gymnasium.envs.registration.WrapperSpec
    wrappers = (
        wrapper("DiscreteActions", "ucbench.env.actions:DiscreteActions", {}),
        wrapper("CompactObservation", "ucbench.env.compact:CompactObservation", {}),
    )
    gymnasium.register(ENV_ID, bare)
    gymnasium.register(_DISCRETE_ID, bare, additional_wrappers=wrappers, kwargs=_DISCRETE_OPTIONS)
    gymnasium.register(_SEARCH_ID, "ucbench.env.search_environment:SearchEnv")
    for name, dispatch in _OPERATION_IDS.items():
        gymnasium.register(
            name,
            "ucbench.env.operation_environment:OperationEnv",
            vector_entry_point="ucbench.env.operation_environment:OperationVectorEnv",
            kwargs={"dispatch": dispatch},
        )


class _Finder:
    """Lets the other finders find Gymnasium, and wraps the loader that they offer."""

    _searching = False  # another package's finder may ask all finders in turn, as this one does

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name != "gymnasium" or self._searching:
            return None
        self._searching = True
        try:
            found = (x.find_spec(name, path, target) for x in sys.meta_path if _can_find(x))
            spec = next(filter(None, found), None)
        finally:
            self._searching = False
        if spec and spec.loader:
            spec.loader = _Loader(spec.loader)  # type: ignore[assignment]
        return spec


def _can_find(finder: object) -> bool:
    return hasattr(finder, "find_spec")


class _Loader:
    """Stands in for a loader until the module runs."""

    def __init__(self, loader: Any) -> None:
        self._loader = loader

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._loader.exec_module(module)
        _register(module)
