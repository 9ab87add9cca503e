"""The report: one page with no script, which loads nothing. All text passes through `escaped`."""

from parcomp._engine.listing import Info
from parcomp._inspect import drawing, scatter, strip, words
from parcomp._inspect.compare import COLUMNS, Comparison
from parcomp._inspect.drawing import escaped

_RECIPE_COLOURS = (
    "#2563eb", "#f59e0b", "#10b981", "#dc2626", "#8b5cf6", "#67e8f9",
    "#78350f", "#f9a8d4", "#a3e635", "#1e293b", "#0e7490",
)  # fmt: skip
_COLOURS = {f"c{rank}": _RECIPE_COLOURS[rank] for rank in range(strip.COLOURS)} | {
    "other": "#a8a29e",
    "band": "#cbd5e1",
    "level": "#c2410c",
    "codec": "#1d4ed8",
    "rule": "#047857",
}
_STYLE = """
body { font: 14px/1.45 system-ui, sans-serif; color: #1e293b; background: #fff;
       max-width: 1100px; margin: 24px auto; padding: 0 20px }
h1 { font-size: 14px; color: #64748b; margin: 0 }
h2 { font-size: 20px; margin: 4px 0 0; overflow-wrap: anywhere; white-space: pre-wrap }
section { margin-bottom: 36px }
p { color: #475569; margin: 2px 0 14px }
svg { display: block; width: 100%; font-size: 12px; fill: #475569; margin-bottom: 12px }
rect { shape-rendering: crispEdges }
circle { stroke: #fff }
.grid { stroke: #e2e8f0 }
.leader { stroke: #94a3b8 }
.ratio { fill: none; stroke: #0f172a; stroke-width: 1.5 }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: 3px 0 3px 20px; text-align: right; white-space: nowrap; vertical-align: top;
         border-bottom: 1px solid #e2e8f0 }
th:first-child, td:first-child { padding-left: 0; text-align: left; white-space: normal;
                                 overflow-wrap: anywhere; min-width: 9em }
i { display: inline-block; width: 11px; height: 11px; border-radius: 2px; margin-right: 7px;
    print-color-adjust: exact }
"""
_HEAD = """<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
"""


def _section(name: str, summary: str, *parts: str) -> str:
    heading = f"<h2><bdi>{escaped(name)}</bdi></h2>"
    return "\n".join(["<section>", heading, f"<p>{escaped(summary)}</p>", *parts, "</section>"])


def _archive(name: str, info: Info) -> str:
    ratio = words.figure(words.share(info.size, info.compressed_size), ".2f")
    blocks = f"{len(info.blocks):,} block{'' if len(info.blocks) == 1 else 's'}"
    summary = f"{info.size:,} bytes in {info.compressed_size:,}, ratio {ratio}; {blocks}"
    if info.copied:
        summary += f"; {info.copied:,} bytes are copies and holes"
    return _section(name, summary, strip.draw(info))


def _comparison(comparison: Comparison) -> str:
    results = comparison.results
    summary = f"Every level and method on {comparison.scope()}. Lower and further right is better."
    kinds = (f'<i class="{kind}"></i>{kind}' for kind in ("level", "rule", "codec"))
    return _section(
        comparison.name,
        summary if comparison.ok else f"{summary} A METHOD DID NOT RESTORE ITS INPUT.",
        f"<p>{' &emsp; '.join(kinds)}</p>",
        scatter.draw("compression", [(result, result.compress_speed) for result in results]),
        scatter.draw("decompression", [(result, result.decompress_speed) for result in results]),
        drawing.table(COLUMNS, ((result.kind, result.cells()) for result in results)),
    )


def render(archives: list[tuple[str, Info]], comparisons: list[Comparison]) -> str:
    names = [name for name, _ in archives] + [comparison.name for comparison in comparisons]
    subject = names[0] if len(names) == 1 else f"{len(names):,} files"
    colours = (f".{name} {{ fill: {rgb}; background: {rgb} }}" for name, rgb in _COLOURS.items())
    parts = [f"{_HEAD}<title>parcomp: {escaped(subject)}</title>"]
    parts += [f"<style>{_STYLE}", *colours, "</style>", "<h1>parcomp report</h1>"]
    parts += [_archive(name, info) for name, info in archives]
    parts += map(_comparison, comparisons)
    return "\n".join([*parts, "</html>", ""])
