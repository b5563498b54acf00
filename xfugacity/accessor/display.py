"""A survey of a dataset as text and as HTML."""

import re
import textwrap
from collections.abc import Callable, Mapping
from html import escape

from xfugacity.results.survey import Survey

_HEADINGS = ("input", "variable", "units", "chosen")

# Colours are inherited or translucent, so that the text reads on any theme.
_STYLE = """<style>
.xfugacity { max-width: 62em; font-size: 13px; line-height: 1.5; }
.xfugacity h4 { margin: 0.9em 0 0.25em; font-size: 1em; }
.xfugacity h3 { margin: 0.9em 0 0; font-size: 1.15em; }
.xfugacity table { border-collapse: collapse; margin: 0; color: inherit; font-size: 1em; table-layout: auto; }
.xfugacity table th, .xfugacity table td {
  padding: 0.25em 1.2em 0.25em 0; text-align: left; vertical-align: top;
  border-bottom: 1px solid rgba(128, 128, 128, 0.3); }
.xfugacity code { padding: 0.1em 0.35em; border-radius: 3px; color: inherit; background: rgba(128, 128, 128, 0.18); }
.xfugacity .ready code { background: rgba(40, 160, 90, 0.25); }
.xfugacity td:nth-child(3), .xfugacity p code { white-space: nowrap; }
.xfugacity ul { margin: 0; padding-left: 1.2em; opacity: 0.75; }
.xfugacity p { margin: 0.3em 0; }
.xfugacity .note { padding-left: 0.7em; border-left: 3px solid rgba(220, 150, 20, 0.8); }
.xfugacity .missing { padding-left: 0.7em; border-left: 3px solid rgba(128, 128, 128, 0.5); }
.xfugacity summary { margin-top: 0.9em; cursor: pointer; font-weight: bold; }
</style>"""


def as_text(survey: Survey, translate: Callable[[str], str] = str) -> str:
    """`translate` rewrites the advice, for the command line."""
    table = [_HEADINGS, *((row.input, row.variable, row.units, row.why) for row in survey.rows)]
    widths = [max(len(cells[i]) for cells in table) for i in range(3)] + [0]
    lines = ["Inputs:" if survey.rows else "Inputs: none"]
    for cells, steps in zip(table, [(), *(row.details for row in survey.rows)], strict=True) if survey.rows else ():
        lines.append("  " + "  ".join(cell.ljust(width) for cell, width in zip(cells, widths, strict=True)))
        lines += [f"  {'':{sum(widths) + 6}}- {translate(step)}" for step in steps]

    def section(title: str, entries: list[str]) -> list[str]:
        wrapped = (
            textwrap.fill(
                translate(entry), 110, initial_indent="  ", subsequent_indent="      ", break_on_hyphens=False
            )
            for entry in entries
        )
        return [title, *wrapped] if entries else []

    lines += section("Found, but not usable yet:", [f"{name}: {text}" for name, text in survey.problems.items()])
    lines += section("Can compute:", [", ".join(survey.ready) or "nothing yet"])
    lines += section("Can also:", [", ".join(survey.analyses)] * bool(survey.analyses))
    lines += section("Take care:", survey.cautions)
    lines += section("Cannot compute yet:", [f"{', '.join(names)}: {text}" for text, names in survey.blocked.items()])
    return "\n".join(lines)


def as_html(surveys: Mapping[str, Survey]) -> str:
    parts = [(f"<h3>{escape(title)}</h3>" if title else "") + _html(survey) for title, survey in surveys.items()]
    return f'<div class="xfugacity">{_STYLE}{"".join(parts)}</div>'


def _html(survey: Survey) -> str:
    rows = "".join(
        f"<tr><td>{escape(row.input)}</td><td>{_code(row.variable)}</td><td>{escape(row.units)}</td>"
        f"<td>{escape(row.why)}<ul>{''.join(f'<li>{_advice(each)}</li>' for each in row.details)}</ul></td></tr>"
        for row in survey.rows
    )
    headings = "".join(f"<th>{heading}</th>" for heading in _HEADINGS)
    parts = ["<h4>Inputs</h4>", f"<table><tr>{headings}</tr>{rows}</table>" if rows else "<p>None found.</p>"]
    parts += [f'<p class="note"><b>{escape(name)}</b>: {_advice(text)}</p>' for name, text in survey.problems.items()]
    parts += ["<h4>Can compute</h4>", f'<p class="ready">{" ".join(map(_code, survey.ready)) or "Nothing yet."}</p>']
    if survey.analyses:
        parts += ["<h4>Can also</h4>", f'<p class="ready">{" ".join(map(_code, survey.analyses))}</p>']
    parts += [f'<p class="note">{_advice(text)}</p>' for text in survey.cautions]
    if survey.blocked:
        missing = "".join(
            f'<p class="missing"><b>{", ".join(names)}</b><br>{_advice(text)}</p>'
            for text, names in survey.blocked.items()
        )
        parts.append(f"<details open><summary>Cannot compute yet</summary>{missing}</details>")
    return "".join(parts)


def _code(text: str) -> str:
    return f"<code>{escape(text)}</code>"


def _advice(text: str) -> str:
    return re.sub("`([^`]*)`", r"<code>\1</code>", escape(text))
