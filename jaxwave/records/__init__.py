"""Measured and simulated records: reading, statistics and causal conditioning."""

import lazy_loader

# Lazy, so that a solver which needs only Record does not wait for pandas.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
