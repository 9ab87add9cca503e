"""Environment variables that change how kernels are built."""

import os

# "checked": every span access is checked. "jit": the same, compiled in this process, uncached.
_MODE = os.environ.get("PARCOMP_KERNELS", "")
CHECKED = _MODE in ("checked", "jit")
IN_PROCESS = _MODE == "jit"

# An LLVM CPU name such as "generic" or "x86-64-v3". Empty means this machine's CPU.
CPU = os.environ.get("PARCOMP_CPU", "")
