"""A benchmark for heuristics and policies in unit commitment.

The names in ``__init__.pyi`` are the public API. Each is imported on first use, so that importing
the package stays quick.
"""

import lazy_loader

from ucbench.env.registration import register_on_import as _register_environment

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
_register_environment()
