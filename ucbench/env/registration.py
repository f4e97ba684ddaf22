"""Registers the environment with Gymnasium, without being the one to import it.

Gymnasium has no plug-in mechanism, so this waits for its import. wrapt has such a hook, but takes
several times as long to import as ucbench does.
"""

import sys
from collections.abc import Sequence
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

ENV_ID = "ucbench/UnitCommitment-v0"


def register_on_import() -> None:
    """Register now if Gymnasium is loaded, and otherwise as soon as it is."""
    if gymnasium := sys.modules.get("gymnasium"):
        _register(gymnasium)
    elif not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())


def _register(gymnasium: ModuleType) -> None:
    if ENV_ID not in gymnasium.registry:
        gymnasium.register(ENV_ID, "ucbench.env.environment:UnitCommitmentEnv")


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
