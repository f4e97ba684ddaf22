"""The Gymnasium environment, its wrappers, and the way from a policy back to a heuristic.

The names in ``__init__.pyi`` are imported on first use, since ``import ucbench`` passes here.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
