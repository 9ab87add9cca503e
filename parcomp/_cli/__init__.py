"""The `parcomp` command. Each module is imported only once it is needed, since start-up counts.

The work runs on a thread of its own while the main thread waits for signals. A handler can then
clean up and end the process at once, even in the middle of a kernel that runs for a minute, and no
exception is ever thrown into code that is renaming or deleting a file.
"""

import gc
import os
import signal
import sys
import threading
from collections.abc import Sequence

from parcomp._cli.arguments import Command, UsageError, parse
from parcomp._cli.console import ENVIRONMENT, INTERNAL, Console

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGQUIT, signal.SIGXCPU)
# A signal that the system gives to another thread does not wake this one, so it waits in steps.
_SIGNAL_POLL_SECONDS = 0.2
# Some systems give a new thread only 128 kB, too little for the kernels and for LLVM.
_STACK_SIZE = 8 << 20
# Imports make about half as many objects and no garbage. Searching them takes up to 10 ms.
_OBJECTS_PER_COLLECTION = 50_000


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, with `argv[0]` as the program's name, and return its exit code."""
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    _reserve_standard_files()
    path, *words = sys.argv if argv is None else argv
    try:
        command = parse(path, words, os.environ)
    except UsageError as error:
        console = Console(Command(path))
        console.say(f"{error} (try '{console.program} --help')")
        return ENVIRONMENT
    console = Console(command)
    for number in _STOP_SIGNALS:
        if signal.getsignal(number) != signal.SIG_IGN:  # nohup and `&` mean what they say.
            signal.signal(number, lambda number, _: _die(number, console))
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # numpy's threads would have no work.
    threading.stack_size(_STACK_SIZE)
    work = threading.Thread(target=_run, args=(command, console), daemon=True)
    try:
        work.start()
    except RuntimeError:  # No thread is allowed. A signal now waits for a running kernel.
        _run(command, console)
    while work.is_alive() and not console.pipe_closed:
        work.join(_SIGNAL_POLL_SECONDS)
    if console.pipe_closed:
        _die(signal.SIGPIPE, console)
    gc.freeze()  # The exit would search all modules for garbage: a tenth of a small file's time.
    return console.status


def _run(command: Command, console: Console) -> None:
    try:
        with console.reporting(None):
            if command.converts:
                from parcomp._cli.batch import run
            else:
                from parcomp._cli.queries import run
            run(command, console)
    except BaseException:
        console.status = INTERNAL
        raise
    finally:
        console.hide_progress()


def _die(number: int, console: Console) -> None:
    """Leave nothing behind, then end by the signal itself, so that a shell's loop stops too."""
    for other in _STOP_SIGNALS:
        signal.signal(other, signal.SIG_IGN)
    console.muted = True
    try:
        # A module that is not fully imported has made nothing to clean up.
        for module, name in (("_io.output", "discard_all"), ("_engine.crew", "shut_down")):
            if clean_up := getattr(sys.modules.get(f"parcomp.{module}"), name, None):
                clean_up()
        console.hide_progress()
    finally:
        signal.signal(number, signal.SIG_DFL)
        os.kill(os.getpid(), number)
        os._exit(128 + number)  # A container's first process is immune to its own signals.


def _reserve_standard_files() -> None:
    """Keep our files off descriptors 0 to 2 if those are closed; using them must still fail."""
    for number, wrong_way in enumerate((os.O_WRONLY, os.O_RDONLY, os.O_RDONLY)):
        try:
            os.fstat(number)
        except OSError:
            os.set_inheritable(os.open(os.devnull, wrong_way), True)
