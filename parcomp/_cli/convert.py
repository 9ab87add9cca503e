"""The work on one file.

An input is deleted only at the very end: after its output is verified, whole, renamed and synced,
and only if all of it went into that output, and the name still stands for the file that was read,
unchanged.
"""

import io
import os
import stat
import time
from typing import TYPE_CHECKING

from parcomp._cli import names
from parcomp._cli.arguments import Command
from parcomp._cli.console import DAMAGED, ENVIRONMENT, STDOUT, Console, display_name
from parcomp._cli.ledger import Ledger
from parcomp._engine import pipeline
from parcomp._engine.options import Options, Totals
from parcomp._formats.registry import detect
from parcomp._io.opening import Source, is_url
from parcomp._io.output import open_output, refuse_same_file
from parcomp._io.sink import Sink
from parcomp._optimizer.levels import Settings
from parcomp_scheduler import Crew

if TYPE_CHECKING:
    from parcomp._engine.listing import Info

_COPY_SIZE = 1 << 20


def _stdout() -> io.FileIO:
    """Unbuffered, so that nothing is left to fail again when the interpreter exits."""
    file = io.FileIO(1, "wb", closefd=False)
    file.name = STDOUT
    return file


def _pass_through(source: Source) -> Totals:
    refuse_same_file(source.stat, file := _stdout(), source.name)
    sink = Sink(file)
    sink.write(iter(lambda: source.read(_COPY_SIZE), b""))
    return Totals(sink.written, sink.written)


def _info(totals: Totals) -> "Info":
    from parcomp._engine.listing import Info

    return Info("pcz", totals.read, totals.written, 1, totals.blocks)


def _same_file(name: str, source: Source) -> bool:
    try:
        return source.stat is not None and os.path.samestat(os.stat(name), source.stat)
    except OSError:
        return False


class Converter:
    def __init__(self, command: Command, console: Console, crew: Crew, ledger: Ledger) -> None:
        self._ledger = ledger
        self._command = command
        self._console = console
        self._crew = crew

    def convert(self, name: str) -> "tuple[str, Info] | None":
        """Handle one input and report its failure. Return what --report shows of the archive."""
        with self._console.reporting(name):
            if names.derives_name(self._command, name):
                self._ledger.check_target(names.derived_name(self._command, name))
            names.check_input(self._command, name)
            with names.open_input(name) as source:
                return self._convert(name, source)
        return None

    def _convert(self, name: str, source: Source) -> "tuple[str, Info] | None":
        command, started = self._command, time.monotonic()
        derived = names.derives_name(command, name)
        target = names.derived_name(command, name) if derived else command.output
        regular = source.stat is not None and stat.S_ISREG(source.stat.st_mode)
        keeping = command.keep or command.action == "recover" or is_url(name)
        deleting = derived and regular and not keeping
        if command.action == "test":
            totals = pipeline.decompress(source, None, self._crew, self._options(False))
        elif target is None:
            totals = self._to_stdout(source)
        else:
            with open_output(target, source, overwrite=command.force, follow=not derived) as output:
                deleting = deleting and not output.special
                totals = self._run(source, output.file, deleting)
                output.commit(like=None if name == "-" else source.stat, sync=deleting)
            if not output.special:
                self._ledger.add_output(target)
        written = display_name(target) if target else STDOUT
        if derived and command.action != "compress" and not names.original_name(name):
            self._console.warn(f"{source.name}: unknown suffix, so the output is {written}")
        if deleting and totals.garbage:
            self._console.warn(f"{name}: holds bytes that were not restored, so it is kept")
        elif deleting and self._ledger.wrote(name):
            self._console.warn(f"{name}: was written by this command, so it is kept")
        elif deleting:
            self._delete(name, source)
        elif regular and source.changed():
            self._console.warn(f"{source.name}: changed while it was being read")
        if command.verbose:
            self._console.note(self._summary(source.name, totals, time.monotonic() - started))
        return (written, _info(totals)) if command.report else None

    def _to_stdout(self, source: Source) -> Totals:
        command = self._command
        copies = command.action == "decompress" and command.force and not command.range
        if copies and detect(source) is None:
            return _pass_through(source)
        return self._run(source, _stdout(), False)

    def _options(self, deleting: bool) -> Options:
        command = self._command
        options = Options(
            sparse=command.sparse,
            ignore_trailing_garbage=command.ignore_trailing_garbage,
            warn=self._console.warn,
            progress=self._console.meter(),
        )
        if command.action != "compress":
            return options
        assert command.level is not None
        return options._replace(
            settings=Settings(command.level, command.method, command.exhaustive),
            window=command.window,
            format=command.format,
            reach=command.reach,
            adapt=command.adapt,
            list_blocks=bool(command.report),
            verify=deleting if command.verify is None else command.verify,
        )

    def _run(self, source: Source, sink: object, deleting: bool) -> Totals:
        command, options = self._command, self._options(deleting)
        if command.action == "compress":
            return pipeline.compress(source, sink, self._crew, options)
        if command.action == "recover":
            return self._recover(source, sink, options)
        if command.range:
            return pipeline.decompress_range(source, sink, self._crew, options, *command.range)
        return pipeline.decompress(source, sink, self._crew, options)

    def _recover(self, source: Source, sink: object, options: Options) -> Totals:
        from parcomp._engine.recover import recover

        recovery = recover(source, sink, self._crew, options)
        for start, length in recovery.lost:
            lost = f"{length} bytes at" if length is not None else "whatever followed"
            self._console.say(f"{source.name}: lost {lost} byte {start}")
        if recovery.damaged:
            outcome = f"recovered {recovery.recovered} of {recovery.size} bytes"
            self._console.fail(f"{source.name}: damaged; {outcome}", DAMAGED)
        return Totals(source.size or source.position, recovery.size)

    def _delete(self, name: str, source: Source) -> None:
        if source.changed() or not _same_file(name, source):
            self._console.fail(
                f"{name}: changed while it was being read, so it is kept", ENVIRONMENT
            )
            return
        try:
            os.unlink(name)
        except OSError as error:
            self._console.fail(f"{name}: cannot be deleted: {error.strerror}", ENVIRONMENT)

    def _summary(self, name: str, totals: Totals, seconds: float) -> str:
        action = self._command.action
        if action == "test":
            return f"{name}: ok"
        line = f"{name}: {totals.read} -> {totals.written} bytes"
        raw, coded = totals.read, totals.written
        if action != "compress":
            raw, coded = coded, raw
        if raw and coded and not self._command.range:
            line += f", ratio {raw / coded:.3f}, {8 * coded / raw:.3f} bits/byte"
            line += f", {1 - coded / raw:.2%} saved"
        return f"{line}, {seconds:.2f} s"
