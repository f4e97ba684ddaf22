"""Datasets of solved instances, and the models that learn from them.

The names in ``__init__.pyi`` are public. Each is imported on first use, so that only the network
needs torch.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
