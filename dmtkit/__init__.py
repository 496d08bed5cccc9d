"""Exact theory of the MIMO ARQ channel under lattice sequential decoding."""

import lazy_loader

__version__ = "0.5.0"

# The public names are listed in __init__.pyi, and imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
