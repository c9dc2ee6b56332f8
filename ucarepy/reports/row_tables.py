"""Tables of test rows: the summary of each family of tests, and every occasion."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from ucarepy.data.histories import Histories
from ucarepy.diagnostics.evidence import Counts, Evidence
from ucarepy.diagnostics.rows import Row
from ucarepy.reports.cells import fixed, p_value, whole
from ucarepy.reports.document import Block, Paragraph, Table
from ucarepy.wording import listing, p_clause

UNTESTABLE = "–"
CLOSURE = {
    "otis": "captures too close together",
    "stanley.burnham": "animals coming or going",
    "stanley.burnham.additions": "animals coming",
    "stanley.burnham.losses": "animals going",
}


def summary_blocks(
    rows: Sequence[Row],
    meanings: Mapping[str, str],
    alpha: float,
    heading: str = "Looks for",
    reasons: bool = True,
) -> Iterator[Block]:
    """Each test with its meaning in words, then why any could not be made."""
    cells = [
        [
            row.test,
            meanings[row.test] if reasons or row.p_value is not None else "(too few data)",
            fixed(row.statistic) if row.df and row.method != "lrt" else "",
            fixed(row.statistic) if row.method == "lrt" and row.z is None else "",
            whole(row.df) if row.df and row.method != "lrt" else "",
            p_value(row.p_value) or UNTESTABLE,
            fixed(row.z),
            p_value(row.p_two_sided),
            _exact_p(row),
        ]
        for row in rows
    ]
    strong = frozenset(i for i, row in enumerate(rows) if (row.p_exact or row.p_value or 1) < alpha)
    table = Table(
        ["Test", heading, "χ²", "LR", "df", "p", "z", "p of z", "exact p"],
        cells,
        2,
        strong=strong,
        glossed=True,
    )
    if not any(row.p_two_sided for row in rows):
        table = table.select([0, 1, 2, 3, 4, 6, 5, 8])
    yield table.compact()
    yield from reasons_untested(rows if reasons else [])


def reasons_untested(rows: Sequence[Row]) -> Iterator[Block]:
    reasons = defaultdict(list)
    for row in rows:
        if row.p_value is None and row.note:
            reasons[row.note].append(row.test)
    for reason, tests in reasons.items():
        yield Paragraph(f"No {listing(tests, last='or')}: {reason}.", "note")


def cited(row: Row) -> str:
    """A result as it is quoted in a sentence."""
    if row.method == "lrt":
        numbers = [
            f"likelihood ratio {fixed(row.statistic)}",
            *([f"df = {row.df}"] if (row.df or 0) > 1 else []),
        ]
    elif row.df:
        numbers = [f"χ² = {fixed(row.statistic)}", f"df = {row.df}"]
    else:
        numbers = [f"z = {fixed(row.z)}"] if row.z is not None else []
    exact = [f"exact {p_clause(row.p_exact)}"] if row.p_exact else []
    return ", ".join([*numbers, p_clause(row.p_value or 1), *exact])


def gamma_note(tests: Sequence[Row], alpha: float) -> Iterator[Block]:
    made = [
        row.p_value for row in tests if row.test == "gamma" and row.group is None and row.p_value is not None
    ]
    if made:
        yield Paragraph(
            f"gamma by occasion: significant at {sum(p < alpha for p in made)} of {len(made)}.", "note"
        )


def _exact_p(row: Row) -> str:
    """A resampled p-value that stands beside the usual one."""
    return p_value(row.p_exact or (row.p_permutation if row.method != "permutation" else None))


def occasion_tables(rows: Iterable[Row], histories: Histories) -> Iterator[Block]:
    """One table per test. Where there is one group, the sums over groups would only repeat it."""
    by_test = defaultdict(list)
    several = len(histories.groups) > 1
    for row in rows:
        own = row.group is not None and (several or row.occasion or row.state)
        if own or row.is_overall or (several and row.test == "gamma"):
            by_test[row.test].append(row)
    for test, parts in by_test.items():
        if len(parts) > 1:
            yield from _occasion_table(test, parts, histories)


def _occasion_table(test: str, rows: Sequence[Row], histories: Histories) -> Iterator[Block]:
    def label(value: str | None, varies: bool) -> str:
        return (value or "all") if varies else ""

    by_occasion, by_state = any(row.occasion for row in rows), any(row.state for row in rows)
    notes = {
        note: chr(ord("a") + i) for i, note in enumerate(dict.fromkeys(row.note for row in rows if row.note))
    }
    cells = [
        [
            label(row.group, len(histories.groups) > 1),
            label(histories.occasions[row.occasion - 1] if row.occasion else None, by_occasion),
            label(row.state, by_state),
            whole(row.n),
            *([fixed(row.statistic), whole(row.df), fixed(row.g2)] if row.df else [""] * 3),
            fixed(row.estimate) if test.startswith("gamma") else "",
            fixed(row.z),
            fixed(row.log_odds_ratio),
            fixed(row.se),
            p_value(row.p_value) or UNTESTABLE,
            _exact_p(row),
            {"fisher": "F", "permutation": "P"}.get(row.method, "") + notes.get(row.note or "", ""),
        ]
        for row in rows
    ]
    columns = [
        "Group",
        "First" if test == "leslie" else "Occasion",
        "State",
        "n",
        "χ²",
        "df",
        "G²",
        "γ",
        "z",
        "LOR",
        "SE",
        "p",
        "exact p",
        "Note",
    ]
    table = Table(columns, cells, 3, test)
    yield table.select([j for j in range(len(columns)) if any(row[j] for row in cells)])
    methods = {"fisher": "F: by an exact test", "permutation": "P: by permutation"}
    keys = [text for method, text in methods.items() if any(row.method == method for row in rows)]
    if keys := keys + [f"{letter}: {note}" for note, letter in notes.items()]:
        yield Paragraph("; ".join(keys) + ".", "note")


def evidence_tables(evidence: Iterable[Evidence], histories: Histories) -> Iterator[Block]:
    for each in evidence:
        if each.table.observed.any():
            place = [each.test, f"occasion {histories.occasions[each.occasion - 1]}"]
            if each.state:
                place.append(f"state {each.state}")
            if len(histories.groups) > 1:
                place.append(f"group {each.group}")
            yield _counts_table(each.table, ", ".join(place))
            if each.pooled:
                yield _counts_table(each.pooled, ", ".join([*place, "pooled"]))


def _counts_table(counts: Counts, caption: str) -> Table:
    """Observed counts, each with its expected count in brackets. Empty columns are left out."""

    def cell(i: int, j: int) -> str:
        return whole(counts.observed[i, j]) + (
            "" if counts.expected is None else f" ({fixed(counts.expected[i, j], 1)})"
        )

    kept = [j for j, filled in enumerate(counts.observed.sum(axis=0)) if filled or len(counts.columns) == 2]
    rows = [[name, *(cell(i, j) for j in kept)] for i, name in enumerate(counts.rows)]
    return Table(["", *(counts.columns[j] for j in kept)], rows, caption=caption)
