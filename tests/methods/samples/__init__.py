"""Generated inputs. Each module's SAMPLES maps a name to a function `(size, random) -> bytes`."""

import importlib
import pkgutil
import random

SAMPLES = {}
# For every method, the samples that it shrinks and that together reach all of its decoder. The
# keys are what `--method` takes, options included.
SUITED = {}
for _found in pkgutil.iter_modules(__path__):
    _module = importlib.import_module(f"{__name__}.{_found.name}")
    SAMPLES |= _module.SAMPLES
    SUITED |= _module.SUITED


def make(name, size, seed=0):
    return SAMPLES[name](size, random.Random(seed))[:size]
