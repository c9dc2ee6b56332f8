"""A report before it has a format. All its strings are plain text, which each format escapes."""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar

if TYPE_CHECKING:
    from matplotlib.axes import Axes as Axes
else:
    Axes = Any  # matplotlib is imported only when a figure is drawn.

T = TypeVar("T")


@dataclass(frozen=True)
class Paragraph:
    text: str
    kind: Literal["plain", "note", "command"] = "plain"


@dataclass(frozen=True)
class Table:
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    """How many columns, from the left, are text. The others are numbers, except a last one named "Note"."""
    caption: str = ""
    strong: frozenset[int] = frozenset()
    """The rows to stand out."""
    glossed: bool = False
    """Whether the second column explains the first, so that a narrow page may put it underneath."""

    def is_text(self, column: int) -> bool:
        return column < self.labels or self.columns[column] == "Note"

    @property
    def widths(self) -> list[int]:
        return [max(map(len, cells)) for cells in zip(self.columns, *self.rows, strict=True)]

    def select(self, kept: Sequence[int]) -> "Table":
        rows = [[row[j] for j in kept] for row in self.rows]
        return replace(
            self,
            columns=[self.columns[j] for j in kept],
            rows=rows,
            labels=sum(j < self.labels for j in kept),
        )

    def compact(self) -> "Table":
        """Without the columns that are empty."""
        return self.select(
            [j for j in range(len(self.columns)) if j == 0 or any(row[j] for row in self.rows)]
        )

    def pieces(self, width: int, gap: int) -> Iterator["Table"]:
        """Cut a table too wide for the page into several, each with the columns of labels."""
        widths = [
            min(w, 22) + gap if self.is_text(j) else max([min(w, 12), *(len(r[j]) for r in self.rows)]) + gap
            for j, w in enumerate(self.widths)
        ]
        runs: list[list[int]] = [[]]
        room = max(width + gap - sum(widths[: self.labels]), width // 3)
        for j in range(self.labels, len(widths)):
            if runs[-1] and not self.is_text(j) and sum(widths[k] for k in runs[-1]) + widths[j] > room:
                runs.append([])
            runs[-1].append(j)
        for number, run in enumerate(runs):
            piece = self.select([*range(self.labels), *run])
            if len(runs) > 1 and not self.strong:
                piece = replace(piece, rows=[row for row in piece.rows if any(row[self.labels :])])
            yield replace(piece, caption=self.caption if number == 0 else "")


@dataclass(frozen=True)
class Chart:
    title: str
    caption: str
    draw: Callable[[Axes], None]


Block = Paragraph | Table


Role = Literal["study", "answer", "main", "verdict", "detail", "record"]


@dataclass(frozen=True)
class Section:
    """A "detail" section is folded away in HTML and elsewhere shown only on request; the terminal leaves
    out a "record". `blocks` may be a generator, so that what is not shown costs nothing."""

    title: str
    blocks: Iterable[Block]
    role: Role = "main"


@dataclass(frozen=True)
class Document:
    title: str
    sections: Sequence[Section]
    warnings: Sequence[str] = ()
    charts: Sequence[Chart] = field(default_factory=list)

    def in_role(self, *roles: str) -> list[Section]:
        return [section for role in roles for section in self.sections if section.role == role]

    def in_reading_order(self, details: bool, record: bool = True) -> list[Section]:
        """For formats that are read from top to bottom. An answer comes first, and a verdict last."""
        warnings = [Section("Warnings", map(Paragraph, self.warnings))] if self.warnings else []
        body = self.in_role("study", "answer", "main", *["detail"] * details)
        ending = self.in_role("verdict", "record") if record else self.in_role("verdict")
        return body + warnings + ending


@dataclass(frozen=True)
class Views(Generic[T]):
    """The three things made of each kind of result. The flag asks for the bulkiest details."""

    payload: Callable[[T, bool], dict[str, Any]]
    tidy: Callable[[T], tuple[Sequence[str], list[dict[str, Any]]]]
    document: Callable[[T, bool], Document]


def printable(text: str) -> str:
    """Spell out control characters, which could otherwise move a cursor or end a line."""
    return re.sub(
        "[\x00-\x1f\x7f-\x9f\u2028-\u202e\ud800-\udfff\ufffe\uffff]",
        lambda found: ascii(found[0])[1:-1],
        text,
    )
