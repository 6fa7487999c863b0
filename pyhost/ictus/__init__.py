"""Fixed-point seizure detectors for microcontrollers. A research tool, not a medical device.

The names in `__init__.pyi` are the public API. Everything in the sub-packages is private.
"""

import lazy_loader as _lazy_loader

__version__ = "0.1.0"

# Each name is loaded on first use, so that the command line starts without SciPy.
__getattr__, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)
