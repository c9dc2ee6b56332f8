"""Reports in Markdown, with pipe tables."""

import re

from ucarepy.reports.document import Block, Document, Table, printable

_ENTITIES = {"<": "&lt;", ">": "&gt;", "&": "&amp;"}


def _text(text: str) -> str:
    return re.sub(
        r"[<>&\\`*_\[\]|#~$^@]", lambda found: _ENTITIES.get(found[0], "\\" + found[0]), printable(text)
    )


def as_markdown(document: Document, details: bool) -> str:
    parts = [f"# {_text(document.title)}"]
    for section in document.in_reading_order(details):
        if section.role != "study":
            parts.append(f"## {_text(section.title)}")
        parts += map(_block, section.blocks)
    return "\n\n".join(parts) + "\n"


def _block(block: Block) -> str:
    if isinstance(block, Table):
        return _table(block)
    if block.kind == "command":
        return f"```sh\n{printable(block.text)}\n```"
    return re.sub(
        r"^([-+=]|[0-9]+(?=[.)] ))",
        lambda found: f"\\{found[0]}" if len(found[0]) == 1 and not found[0].isdigit() else f"{found[0]}\\",
        _text(block.text),
    )


def _table(table: Table) -> str:
    def line(cells: list[str]) -> str:
        return "| " + " | ".join(cells) + " |"

    lines = [f"*{_text(table.caption)}*", ""] if table.caption else []
    lines.append(line([_text(name) for name in table.columns]))
    lines.append(line([":--" if table.is_text(j) else "--:" for j in range(len(table.columns))]))
    for i, row in enumerate(table.rows):
        cells = [_text(cell) for cell in row]
        if i in table.strong and cells[0]:
            cells[0] = f"**{cells[0]}**"
        lines.append(line(cells))
    return "\n".join(lines)
