"""Reports for a terminal, or as plain text."""

import io
import os
import re
from collections.abc import Callable
from dataclasses import replace

import rich.table
from rich.console import Console
from rich.text import Text

from ucarepy.reports.document import Document, Paragraph, Table
from ucarepy.reports.renderers.screen import Screen

_WORD = re.compile(r"""(?:"[^"]*"|'[^']*'|\S)+""")
"""Of a command, with its quotes."""


def as_terminal(document: Document, details: bool, screen: Screen) -> str:
    page = io.StringIO()
    console = Console(
        file=page,
        width=screen.width,
        height=25,
        force_terminal=screen.styled,
        force_jupyter=False,
        color_system="standard" if screen.styled else None,
        legacy_windows=False,
    )
    console.print(Text(screen.plain(document.title), "bold"), overflow="fold")
    for section in document.in_reading_order(details, record=False):
        if section.role != "study":
            console.print()
            console.print(Text(screen.plain(section.title), "bold underline"), overflow="fold")
        after_table = False
        for number, block in enumerate(section.blocks):
            if isinstance(block, Table):
                for piece in _plain_table(block, screen.plain).pieces(screen.width, 1):
                    if after_table or (section.role == "answer" and number):
                        console.print()
                    _print_table(console, piece)
                    after_table = True
            else:
                if section.role == "answer" and number and block.kind != "command":
                    console.print()
                _print_paragraph(console, replace(block, text=screen.plain(block.text)))
    return "".join(line.rstrip() + "\n" for line in page.getvalue().splitlines())


def _plain_table(table: Table, plain: Callable[[str], str]) -> Table:
    rows = [[plain(cell) for cell in row] for row in table.rows]
    return replace(
        table, columns=[plain(name) for name in table.columns], rows=rows, caption=plain(table.caption)
    )


def _print_paragraph(console: Console, paragraph: Paragraph) -> None:
    if paragraph.kind != "command":
        console.print(Text(paragraph.text, "dim" if paragraph.kind == "note" else ""), overflow="fold")
        return
    if os.name == "nt":  # Its shells disagree on how to continue a line.
        console.print(Text(f"  {paragraph.text}", "bold"), soft_wrap=True)
        return
    lines = [" "]
    phrases: list[str] = []  # An option stays on one line with its value.
    for word in _WORD.findall(paragraph.text):
        follows_option = phrases and re.fullmatch(r"--\S+", phrases[-1]) and not word.startswith("--")
        phrases.append(f"{phrases.pop()} {word}" if follows_option else word)
    for word in phrases:
        if len(lines[-1]) + len(word) + 3 > console.width and lines[-1].strip():
            lines[-1:] = [lines[-1] + " \\", "   "]
        lines[-1] += " " + word
    console.print(Text("\n".join(lines), "bold"), soft_wrap=True)


def _print_table(console: Console, table: Table) -> None:
    if table.caption:
        console.print(Text(table.caption, "italic"), overflow="fold")
    widths = table.widths
    gap = 2 if sum(widths) + 2 * (len(widths) - 1) <= console.width else 1
    grid = rich.table.Table(box=None, padding=(0, 0, 0, gap), pad_edge=False, header_style="italic")
    for j, name in enumerate(table.columns):
        rigid = widths[j] <= 12 if not table.is_text(j) else widths[j] <= (22 if j == 0 else 8)
        grid.add_column(
            Text(name), justify="left" if table.is_text(j) else "right", no_wrap=rigid, overflow="fold"
        )
    for i, row in enumerate(table.rows):
        grid.add_row(*map(Text, row), style="bold" if i in table.strong else None)
    console.print(grid)
