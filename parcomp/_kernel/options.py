"""Environment variables that change how kernels are built."""

import os

# "checked": every span access is checked. "jit": the same, compiled in this process, uncached.
_MODE = os.environ.get("PARCOMP_KERNELS", "")
CHECKED = _MODE in ("checked", "jit")
IN_PROCESS = _MODE == "jit"

# An LLVM CPU name such as "x86-64-v3", or "native" for this machine's. If it is empty, the best
# shipped kernel is taken, and any other is compiled for this machine.
CPU = os.environ.get("PARCOMP_CPU", "")
NATIVE = CPU in ("", "native")
