"""The actions that print an answer and change no input."""

import contextlib
from collections.abc import Sequence
from typing import TYPE_CHECKING, BinaryIO

from parcomp._cli.arguments import Command
from parcomp._cli.console import ENVIRONMENT, INTERNAL, Console, display_name, one_line, show

if TYPE_CHECKING:
    from parcomp._cli.reports import Report
    from parcomp._engine.listing import Info

_COPY_SIZE = 4 << 20


def run(command: Command, console: Console) -> None:
    if command.action == "help":
        from parcomp._cli.usage import HELP

        show(HELP.format(program=command.program, format=command.format))
    elif command.action == "version":
        from parcomp._version import __version__

        show(f"parcomp {__version__}")
    elif command.action == "methods":
        _show_methods(command.json)
    elif command.action == "warm-up":
        _warm_up(console)
    else:
        from parcomp._cli.reports import Report

        with Report(command) if command.report else contextlib.nullcontext() as report:
            (_list if command.action == "list" else _compare)(command, console, report)
            if report:
                report.write()


def _show_json(value: object) -> None:
    import json

    show(json.dumps(value, indent=2))


def _columns(rows: Sequence[Sequence[str]], alignments: str) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    cells = [f"{{:{side}{width}}}" for side, width in zip(alignments, widths, strict=True)]
    return ["  ".join(cells).format(*row).rstrip() for row in rows]


def _show_methods(as_json: bool) -> None:
    from parcomp._methods.registry import METHODS, describe_values

    rows = [("name", "id", "kind", "summary")]
    records = []
    for method in sorted(METHODS, key=lambda method: method.id):
        kind = "rule" if method.is_rule else "codec"
        options = {key: describe_values(values) for key, values in method.options.items()}
        rows.append((method.name, str(method.id), kind, method.summary))
        records.append({**dict(zip(rows[0], rows[-1], strict=True)), "id": method.id})
        records[-1]["options"] = options
        if options:
            rows.append(("", "", "", "  " + " ".join(map("=".join, options.items()))))
    if as_json:
        _show_json(records)
    else:
        show("\n".join(_columns(rows, "<><<")))


def _warm_up(console: Console) -> None:
    from parcomp._kernel import warm_up

    if folder := warm_up():
        show(f"kernels are ready in {folder}")
    else:
        console.fail("no cache folder can be written, so no kernel was kept", ENVIRONMENT)


def _ratio(size: int, compressed_size: int) -> str:
    return f"{size / compressed_size:.3f}" if compressed_size else "-"


def _block_lines(info: "Info") -> list[str]:
    rows = [("", "offset", "size", "compressed", "ratio", "recipe")]
    copied = ["copied", *(str(block.copied) for block in info.blocks)]
    for block in info.blocks:
        sizes = map(str, (block.offset, block.size, block.compressed_size))
        offset, size, compressed_size = sizes
        ratio = _ratio(block.size, block.compressed_size)
        rows.append(("", offset, size, compressed_size, ratio, one_line(block.recipe)))
    if not info.copied:
        return _columns(rows, ">>>>><")
    wider = [(*row[:-1], size, row[-1]) for row, size in zip(rows, copied, strict=True)]
    return _columns(wider, ">>>>>><")


def _show_archives(archives: list[tuple[str, "Info"]], with_blocks: bool) -> None:
    totals = [
        (info.size, info.compressed_size, len(info.blocks), one_line(name))
        for name, info in archives
    ]
    if len(archives) > 1:
        size, compressed_size, blocks = (sum(int(row[n]) for row in totals) for n in range(3))
        totals.append((size, compressed_size, blocks, "(total)"))
    rows = [("size", "compressed", "ratio", "blocks", "name")]
    rows += [
        (str(size), str(compressed_size), _ratio(size, compressed_size), str(blocks), name)
        for size, compressed_size, blocks, name in totals
    ]
    heading, *lines = _columns(rows, ">>>><")
    if with_blocks:
        for number, (_, info) in enumerate(archives):
            lines[number] = "\n".join([lines[number], "", *_block_lines(info), ""])
    show("\n".join([heading, *lines]))


def _as_json(info: "Info") -> dict[str, object]:
    blocks = [{**block._asdict(), "copied": block.copied} for block in info.blocks]
    return {**info._asdict(), "copied": info.copied, "blocks": blocks}


def _list(command: Command, console: Console, report: "Report | None") -> None:
    from parcomp._cli import names
    from parcomp._engine.listing import read_info
    from parcomp._engine.options import Options

    options = Options(ignore_trailing_garbage=command.ignore_trailing_garbage, warn=console.warn)
    archives = report.archives if report else []
    for name in command.files:
        with console.reporting(name):
            names.check_terminals(command, name)
            with names.open_input(name) as source:
                archives.append((display_name(name), read_info(source, options)))
    if command.json:
        _show_json([{"name": name, **_as_json(info)} for name, info in archives])
    elif archives:
        _show_archives(archives, command.verbose)


def _compare(command: Command, console: Console, report: "Report | None") -> None:
    from parcomp._cli import names
    from parcomp._inspect.compare import as_json, as_text, compare
    from parcomp._io.opening import is_url

    name = command.files[0]
    with console.reporting(name), contextlib.ExitStack() as stack:
        file: BinaryIO
        if is_url(name):
            import tempfile

            file = stack.enter_context(tempfile.TemporaryFile())
            with names.open_input(name) as source:
                file.writelines(iter(lambda: source.read(_COPY_SIZE), b""))
            file.seek(0)
        else:
            file = stack.enter_context(open(0 if name == "-" else name, "rb", closefd=name != "-"))
        comparison = compare(file, display_name(name))
        show(as_json(comparison) if command.json else as_text(comparison))
        if report:
            report.comparisons.append(comparison)
        if not comparison.ok:
            console.fail(f"{display_name(name)}: a method did not restore its input", INTERNAL)
