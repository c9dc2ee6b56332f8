"""The tests of a study with dead recoveries, as a report and its methods give them."""

from collections.abc import Iterator

from ucarepy.analyses.screening.screening import Screening
from ucarepy.diagnostics.rows import group_sums
from ucarepy.reports.cells import fixed, p_value
from ucarepy.reports.document import Block, Paragraph, Section, Table
from ucarepy.reports.row_tables import UNTESTABLE, cited, summary_blocks
from ucarepy.reports.study import size_phrase
from ucarepy.version import VERSION
from ucarepy.wording import listing

_LOOKS_FOR = {
    "recovery.direct": "new ones found at another rate",
    "recovery.later": "differences in later years",
    "joint.3": "new ones have other fates",
    "joint.2": "trap response",
    "total": "any misfit",
    "estimate.model1": "any misfit of adults: ESTIMATE",
    "joint.fidelity": "emigration (not in the total)",
}
_SIGNS = {
    "recoveries": "z > 0 means that the newly marked are found sooner.",
    "joint": "z > 0 means that new animals vanish, trap-happiness, and emigration.",
}


def _model(screening: Screening) -> str:
    if screening.histories.data_type == "joint":
        return "Burnham's model by time"
    return f"Brownie's model {'H1' if any(stock.young for stock in screening.stocks) else '1'}, by time"


def fit_sections(screening: Screening) -> list[Section]:
    sections = [Section(f"Fit of {_model(screening)}", _components(screening))]
    if len(screening.stocks) > 1:
        sums, tests = group_sums(screening.tests), [test for test in _LOOKS_FOR if test in screening.overall]
        rows = [
            [stock.name, *(p_value(sums[stock.name][test].p_value) or UNTESTABLE for test in tests)]
            for stock in screening.stocks
        ]
        sections.append(
            Section("By group", [Table(["Group", *(f"p {test}" for test in tests)], rows)], "detail")
        )
    return sections


def _components(screening: Screening) -> Iterator[Block]:
    overall, groups = screening.overall, screening.histories.groups
    yield from summary_blocks(
        [overall[test] for test in _LOOKS_FOR if test in overall], _LOOKS_FOR, screening.settings.alpha
    )
    young = listing(groups[g] for stock in screening.stocks for g in stock.young)
    who = (
        f"Marked as young: {young}. The tests leave out their first interval."
        if young
        else "All are tested as adults: --young names any group marked as young."
    )
    c_hat = f" χ²/df is {fixed(screening.c_hat.omnibus)}." * (screening.c_hat.omnibus is not None)
    if any(row.method == "permutation" for row in overall.values()):
        yield Paragraph("The cells of ESTIMATE's test are small, so its p is by permutation.", "note")
    yield Paragraph(f"{_SIGNS[screening.histories.data_type]} {who}{c_hat}", "note")


def methods_of_recoveries(screening: Screening) -> str:
    made = [row for row in screening.overall.values() if row.df]
    source = (
        "ucarepy's own tables, which are not peer reviewed"
        if screening.histories.data_type == "joint"
        else "contingency tables after Brownie et al. (1985)"
    )
    sentences = [
        f"We assessed the fit of {_model(screening)} to {size_phrase(screening.histories)} with "
        f"ucarepy {VERSION}, by {source}.",
        f"They gave {listing(f'{row.test} ({cited(row)})' for row in made)}."
        if made
        else "No test could be made.",
    ]
    return " ".join(filter(None, sentences))
