"""Wave-by-wave ocean forecasting: a Boussinesq flume, echo state networks and sweeps over both.

The public names are those in ``__init__.pyi``; every submodule is internal. They load on first
use, so that importing the package neither imports nor configures JAX.
"""

from importlib.metadata import version

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__version__ = version("jaxwave")
