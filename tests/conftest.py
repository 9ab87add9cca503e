"""Tests run kernels with bounds checks, unless PARCOMP_KERNELS says otherwise."""

import os

os.environ.setdefault("PARCOMP_KERNELS", "checked")
for name in ("PARCOMP_LEVEL", "PARCOMP_WORKERS"):
    os.environ.pop(name, None)
