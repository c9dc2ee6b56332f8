"""Reports as a LaTeX document with booktabs tables, for pdflatex."""

import re
import unicodedata

from ucarepy.reports.document import Block, Document, Table, printable

_PREAMBLE = r"""\documentclass[10pt]{article}
\usepackage[T1]{fontenc}
\usepackage[utf8]{inputenc}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
\usepackage[a4paper,margin=2cm]{geometry}
\usepackage{array,booktabs}
\setlength{\parindent}{0pt}
\setlength{\parskip}{5pt}
\setlength{\tabcolsep}{5pt}
\begin{document}
\raggedright"""
_PAGE_WIDTH = 96  # In characters of a table.
_ROWS_AT_ONCE = 25
_SPECIAL = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: "{" + sign + "}" for sign in "[]*"},  # After \\ these would be read as its options.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "'": r"\textquotesingle{}",
    "`": r"\textasciigrave{}",
    "ĉ": r"$\hat{c}$",
    "²": r"\textsuperscript{2}",
    "±": r"$\pm$",
    "–": "--",
    "—": "---",
    "’": "'",
    "\u200b": r"\allowbreak{}",
}
_NOT_IN_T1 = "ĦħĸĿŀŉŦŧſ"


def _character(character: str) -> str:
    if character in _SPECIAL or character.isascii():
        return _SPECIAL.get(character, character)
    if "À" <= character <= "ž" and character not in _NOT_IN_T1:
        return character
    if ("α" <= character <= "ω" and character not in "ος") or character in "ΓΔΘΛΞΠΣΦΨΩ":
        name = unicodedata.name(character).split()[-1].lower().replace("lamda", "lambda")
        return f"$\\{name if character.islower() else name.title()}$"
    return f"{{[}}U+{ord(character):04X}{{]}}"


def _text(text: str) -> str:
    breakable = re.sub(
        r"\S{40,}", lambda word: "\u200b".join(re.findall(".{1,16}", word[0])), printable(text)
    )
    escaped = "".join(map(_character, breakable))
    return re.sub(r"(?<=[-,])(?=[-,])", "{}", escaped) if re.search("--|,,", text) else escaped


def as_latex(document: Document, details: bool) -> str:
    parts = [_PREAMBLE, rf"\section*{{{_text(document.title)}}}"]
    for section in document.in_reading_order(details):
        if section.role != "study":
            parts.append(rf"\subsection*{{{_text(section.title)}}}")
        parts += map(_block, section.blocks)
    return "\n\n".join([*parts, r"\end{document}"]) + "\n"


def _block(block: Block) -> str:
    if isinstance(block, Table):
        return "\n\n".join(map(_table, block.pieces(_PAGE_WIDTH, 2)))
    style = {"plain": "{}", "note": r"{{\small {}\par}}", "command": r"{{\small\ttfamily {}\par}}"}[
        block.kind
    ]
    return style.format(_text(block.text))


def _table(table: Table) -> str:
    widths = table.widths
    long = [j for j, width in enumerate(widths) if width > (22 if table.is_text(j) else 12)]
    room = _PAGE_WIDTH - sum(width for j, width in enumerate(widths) if j not in long) - 2 * len(widths)
    wanted = sum(widths[j] for j in long)
    columns = ["l" if table.is_text(j) else "r" for j in range(len(widths))]
    for j in long if wanted > room else []:
        share = max(room * widths[j] / wanted, 10) / _PAGE_WIDTH
        columns[j] = (
            rf">{{\ragged{'right' if table.is_text(j) else 'left'}\arraybackslash}}p{{{share:.2f}\textwidth}}"
        )

    rows = []
    for i, row in enumerate(table.rows):
        cells = [_text(c) if table.is_text(j) else re.sub("^-", "$-$", _text(c)) for j, c in enumerate(row)]
        if i in table.strong:
            cells[0] = rf"\textbf{{{cells[0]}}}"
        rows.append(" & ".join(cells) + r" \\")
    # A longtable would need a second run of pdflatex to line up, so long tables are cut instead.
    head = [
        r"{\small" + (rf"\emph{{{_text(table.caption)}}}\\*[2pt]" if table.caption else ""),
        rf"\begin{{tabular}}[t]{{@{{}}{''.join(columns)}@{{}}}}",
        r"\toprule",
        " & ".join(map(_text, table.columns)) + r" \\",
        r"\midrule",
    ]
    return "\n\n".join(
        "\n".join(
            [*head, *rows[start : start + _ROWS_AT_ONCE], r"\bottomrule", r"\end{tabular}\par}\smallskip"]
        )
        for start in range(0, len(rows), _ROWS_AT_ONCE)
    )
