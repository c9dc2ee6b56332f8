"""Several screenings in one comparison table."""

from collections.abc import Sequence
from typing import Any

from ucarepy.analyses.screening.screening import Screening
from ucarepy.analyses.verdict.answer import UNCLEAR, Advice
from ucarepy.reports.answer.causes import causes_by_name
from ucarepy.reports.answer.verdict import answer_blocks
from ucarepy.reports.cells import fixed, p_value, whole
from ucarepy.reports.charts.axes import INK, short
from ucarepy.reports.document import Axes, Chart, Document, Paragraph, Section, Table, Views
from ucarepy.reports.row_tables import UNTESTABLE
from ucarepy.reports.screening import gof
from ucarepy.reports.screening.methods import methods_paragraph
from ucarepy.reports.study import record_sections, study_section

Several = Sequence[Screening]


def warnings_of(screenings: Several, leaving_out: Sequence[str] = ()) -> list[str]:
    """`leaving_out` names caveats by their places."""
    return [
        f"{screening.histories.origin.name}: {warning}"
        for screening in screenings
        for warning in screening.warnings
        if warning not in map(screening.caveats.get, leaving_out)
    ]


def _tidy(screenings: Several) -> tuple[list[str], list[dict[str, Any]]]:
    tables = [(screening.histories.origin.name, *gof.VIEWS.tidy(screening)) for screening in screenings]
    return ["file", *tables[0][1]], [
        {"file": name} | record for name, _, records in tables for record in records
    ]


def _found(screening: Screening) -> str:
    verdict, advice, causes = (
        screening.verdict,
        screening.advice or Advice(),
        causes_by_name(screening.histories),
    )
    if "verdict" not in screening.settings.only:
        return ""
    found = []
    for name, signs in advice.signs.items():
        word = causes[name].finding[next(iter(signs.values()))]
        found.append(causes[name].words if word == "found" else f"{causes[name].words} ({word})")
    found += [" or ".join(causes[name].words for name in names) for names in verdict.either]
    found += ["overdispersion"] if verdict.overdispersion else []
    is_thin = not advice.findings or UNCLEAR in advice.findings.values()
    return ", ".join(found) or ("cannot tell" if is_thin else "nothing")


def _document(screenings: Several, details: bool) -> Document:
    rows, sections = [], []
    for screening in screenings:
        histories, total = screening.histories, screening.remainders[0]
        name = histories.origin.name
        numbers = [
            fixed(total.statistic),
            whole(total.df),
            p_value(total.p_exact or total.p_value) or UNTESTABLE,
        ]
        rows.append([name, _found(screening), whole(histories.animals), *numbers, fixed(total.c_hat)])
        reading = " ".join(
            block.text for block in study_section(histories).blocks if isinstance(block, Paragraph)
        )
        sections.append(Section(name, [Paragraph(reading, "note"), *answer_blocks(screening)]))
        for section in gof.VIEWS.document(screening, details).in_role("main", "detail"):
            sections.append(Section(f"{name}: {section.title}", section.blocks, "detail"))
    table = Table(["File", "Found", "Animals", "χ²", "df", "p", "χ²/df"], rows, 2).compact()
    methods = " ".join(f"{s.histories.origin.name}: {methods_paragraph(s)}" for s in screenings)
    sections += record_sections(
        [s.histories for s in screenings], methods, gof.options_of(screenings[0]), screenings[0].settings.seed
    )

    def draw(axes: Axes) -> None:
        axes.plot([s.c_hat.omnibus for s in screenings], range(len(screenings)), "o", color=INK)  # type: ignore[arg-type]
        axes.axvline(1, color="grey", linestyle="--")
        axes.set_yticks(range(len(screenings)), [short(row[0][::-1])[::-1] for row in rows])
        axes.set(xlabel="Omnibus ĉ", xlim=(0, None), ylim=(len(rows) - 0.5, -0.5))

    chart = Chart(
        "Overdispersion by file", "The total χ² over its degrees of freedom; 1 is a good fit.", draw
    )
    return Document(
        "Goodness of fit of several files",
        [Section("Comparison", [table], "verdict"), *sections],
        warnings_of(screenings, leaving_out=("gamma", "fletcher")),  # Those numbers are in the details.
        [chart],
    )


VIEWS = Views[Several](
    lambda screenings, details: {"results": [gof.VIEWS.payload(s, details) for s in screenings]},
    _tidy,
    _document,
)
