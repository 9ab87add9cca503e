"""How to start another Python that imports what this one does, if there is one to start."""

import os
import sys
from collections.abc import Sequence

_INHERITED_FLAGS = {"ignore_environment": "-E", "no_user_site": "-s", "dont_write_bytecode": "-B"}


def python_command(statement: str, modules: Sequence[str]) -> list[str]:
    """The command that runs `statement` where `modules` can be imported, or else an OSError."""
    # In a frozen or embedding program, sys.executable is that program.
    name = os.path.basename(sys.executable or "").lower()
    if getattr(sys, "frozen", False) or not name.startswith(("python", "pypy")):
        raise OSError("there is no Python interpreter to start")
    # Relative entries would follow the working directory, so our packages are named outright.
    path = [entry for entry in sys.path if isinstance(entry, str) and os.path.isabs(entry)]
    for module in (__name__, *modules):
        package = sys.modules.get(module.partition(".")[0])
        for folder in getattr(package, "__path__", ()):
            if (root := os.path.dirname(os.path.abspath(folder))) not in path:
                path.insert(0, root)
    flags = [flag for name, flag in _INHERITED_FLAGS.items() if getattr(sys.flags, name)]
    program = f"import sys; sys.path[:] = sys.argv[1:]; {statement}"
    return [sys.executable, *flags, "-P", "-c", program, *path]
