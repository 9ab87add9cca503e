"""Compresses, restores, tests or salvages all of a command's files, on one crew of workers."""

import contextlib
import os

from parcomp._cli import names
from parcomp._cli.arguments import Command
from parcomp._cli.console import Console
from parcomp._engine.crew import connect, each, make_crew
from parcomp_scheduler import cpu_count

# Each so many bytes of input are work for a worker. If that makes several, they start while this
# process is still importing. Lowering it starts workers for what is quicker done here.
_INPUT_PER_WORKER = 16 << 20


def _worker_count(command: Command) -> int | None:
    if not command.heed_load:
        return command.workers
    cores = cpu_count()
    idle = (os.cpu_count() or cores) - round(os.getloadavg()[0])
    return max(1, min(idle, command.workers or cores))


def run(command: Command, console: Console) -> None:
    with contextlib.ExitStack() as stack:
        executor = stack.enter_context(connect(command.cluster)) if command.cluster else None
        crew = make_crew(_worker_count(command), command.memory, executor, console.warn)
        total = names.total_size(command.files)
        needed = -(-(total or 0) // _INPUT_PER_WORKER)
        if needed > 1 and not (command.range or command.memory or executor):
            crew.start(needed)

        from parcomp._cli.convert import Converter
        from parcomp._cli.ledger import Ledger

        report = None
        if command.report:
            from parcomp._cli.reports import Report

            report = stack.enter_context(Report(command))
        ledger = Ledger(command)
        converter = Converter(command, console, crew, ledger)
        shares_screen = os.isatty(1) and any(names.writes_stdout(command, n) for n in command.files)
        if not (shares_screen or command.range):
            console.show_progress(total, command.action == "compress")
        together = len(command.files) > 1 and names.independent(command)
        for archive in (
            each(crew, converter.convert, command.files)
            if together
            else map(converter.convert, command.files)
        ):
            if console.pipe_closed:
                return
            if report and archive:
                report.archives.append(archive)
        if report:
            ledger.check_target(report.path)
            report.write()
