"""A simulator of MIMO ARQ links, and the lattice searches that it rests on."""

import lazy_loader

from dmtkit import __version__ as __version__
from simulate import built_in as built_in

# The public names are listed in __init__.pyi, and imported on first use.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
