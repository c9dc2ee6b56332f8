"""The verdict in plain sentences."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from ucarepy.analyses.causes import CAUSES, screened_for
from ucarepy.analyses.screening.advice import Advice
from ucarepy.analyses.screening.columns import Explanation
from ucarepy.analyses.screening.obstacles import is_split, with_own_dots
from ucarepy.analyses.screening.screening import Screening
from ucarepy.analyses.screening.verdict import Decision, Finding, Verdict, causes_in, has_unusable_c_hat
from ucarepy.contingency.tails import chi2_tail
from ucarepy.data.histories import Histories, labels_of
from ucarepy.diagnostics.cjs import components as single_state
from ucarepy.diagnostics.multistate import components as multistate
from ucarepy.diagnostics.rows import Row
from ucarepy.diagnostics.specific.together import SpecificTests
from ucarepy.models.core.request import Request
from ucarepy.reports.closure import doubt_about_periods
from ucarepy.wording import count_of, listing, p_clause, shell_line, shell_word

_FEW_DF = 10
_FEW_ANIMALS = 100
_UNTESTABLE = (
    "Nothing could be tested: the study has too few occasions, recaptures or misses. "
    "The data cannot tell whether the model's assumptions hold."
)
_SPLIT = (
    "No verdict: every history ends at its first recapture, as when they are split at each capture. Such "
    "animals have no past to compare, so only 2.CT and 2.CL keep their meaning. Screen the whole histories."
)
_COMPONENTS = (*single_state.COMPONENTS, *multistate.COMPONENTS)
_NAMES = {name: cause.words for name, cause in CAUSES.items()} | {"overdispersion": "the misfit"}


def in_words(screening: Screening) -> Screening:
    """With the verdict's summary and command, and any doubt about the primary periods."""
    verdict, histories, advice = screening.verdict, screening.histories, screening.advice
    if screening.decision and advice:
        summary = _Summary(
            histories,
            screening.decision,
            [*screening.unshown, *screening.tests],
            screening.settings.alpha,
            advice,
            screening.explained,
            screening.specific,
        )
        verdict = replace(verdict, summary=str(summary), command=fit_command(histories, advice.request))
    elif screening.decision:
        verdict = replace(verdict, summary=_UNTESTABLE)
    elif "verdict" in screening.settings.only:
        verdict = replace(verdict, summary=_SPLIT if is_split(histories) else _own_dots(histories))
    doubt = doubt_about_periods(screening.tests, screening.settings.alpha)
    return replace(screening, verdict=verdict, warnings=screening.warnings + doubt)


def _own_dots(histories: Histories) -> str:
    return (
        f"No verdict: {count_of(with_own_dots(histories), 'animal')} were not sampled ('.') on occasions "
        "when others were. The tests count those as misses, which mimics trap response and heterogeneity. "
        "Group the animals that share their dots with --by, or drop those occasions. fit allows for dots."
    )


def fit_command(histories: Histories, request: Request) -> str:
    words = ["ucarepy", "fit", *(histories.origin.arguments or ["FILE"])]
    for option in ("phi", "p", "psi", "heterogeneity", "sigma", "trap", "transients", "tau", "memory"):
        if value := getattr(request, option):
            words += [f"--{option}"] if value is True else [f"--{option}", value]
    return shell_line([*words, *(["--c-hat", f"{request.c_hat:.2f}"] if request.c_hat > 1 else [])])


def model_in_words(advice: Advice) -> str:
    joined = "plus" if " with " in advice.structure else "with"
    return f"{advice.structure} {joined} {listing(advice.parts)}" if advice.parts else advice.structure


def _tested(is_multistate: bool) -> list[str]:
    names = [cause.name for cause in screened_for(is_multistate)]
    return sorted(names, key=lambda name: name != "memory")


@dataclass(frozen=True)
class _Summary:
    histories: Histories
    decision: Decision
    tests: Sequence[Row]
    alpha: float
    advice: Advice
    explained: Sequence[Explanation]
    specific: SpecificTests | None

    @property
    def _is_multistate(self) -> bool:
        return len(self.histories.states) > 1

    def __str__(self) -> str:
        parts = (self._found(), self._columns(), self._not_found(), self._one_occasion(), self._advice())
        return " ".join(sentence for part in parts for sentence in part)

    def _found(self) -> Iterator[str]:
        findings = self.decision.findings
        if findings:
            phrases = [
                phrase
                for cause in _NAMES
                if cause in findings
                for phrase in self._phrases(cause, findings[cause])
            ]
            yield f"The data show {listing(phrases)}."
        if self.decision.side_effects:
            yield f"That can also account for {listing(self.decision.side_effects)}."
        if alike := [text for cause, finding in findings.items() if (text := _look_alike(cause, finding))]:
            yield f"{_capital('; '.join(dict.fromkeys(alike)))}."
        unseen = [_NAMES[cause] for cause in ("heterogeneity", "age_capture") if cause not in findings]
        if "transience" in findings and unseen and self.specific and self.specific.has_low_capture:
            mimics = listing(unseen, last="or")
            yield f"With capture this low, {mimics} can go unseen and look like transience."
        for causes in self.decision.verdict.either:
            names = listing(_NAMES[cause] for cause in causes)
            rows = [row for cause in causes for row in self.decision.unexplained_tests.get(cause, [])]
            seen = f" See {listing(map(self._quoted, rows))}." if rows else ""
            yield f"One of these is there, but the data cannot tell which: {names}.{seen}"
        times = labels_of(self.histories).timing.times
        if findings and times[0] > times[-1]:
            yield "Time is reversed, so survival is seniority, and age counts back from the last capture."

    def _phrases(self, cause: str, finding: Finding) -> Iterator[str]:
        if finding.is_shared:
            yield CAUSES[cause].meaning[bool(finding.direction > 0)]
            return
        for sign in (-1, 1):
            if groups := [name for name, z in finding.z.items() if z * sign > 0]:
                noun = "group" if len(groups) == 1 else "groups"
                yield f"{CAUSES[cause].meaning[sign > 0]} in {noun} {listing(groups)}"

    def _columns(self) -> Iterator[str]:
        for column in dict.fromkeys(each.column for each in self.explained):
            own = [each for each in self.explained if each.column == column]
            where = [
                f"{_NAMES[each.cause]} is "
                + (
                    f"where it is {listing(each.levels, last='or')}"
                    if each.levels
                    else "gone once that is allowed for"
                )
                for each in own
            ]
            remedy = "Put it in the model." if own[0].is_continuous else f"Add {self._by_option(column)}."
            yield f"The column {column} accounts for this: {listing(where)}. {remedy}"

    def _by_option(self, column: str) -> str:
        """A table's own column of groups stops being the default once --by is given."""
        origin = self.histories.origin
        by_default = [
            note.removeprefix("groups: ")
            for note in origin.notes
            if note in ("groups: group", "groups: study_group")
        ]
        keeps = (
            by_default
            if len(self.histories.groups) > 1 and "--by" not in origin.arguments and origin.format != "inp"
            else []
        )
        return " ".join(f"--by {shell_word(name)}" for name in [*keeps, column])

    def _not_found(self) -> Iterator[str]:
        verdict, unexplained_tests = self.decision.verdict, self.decision.unexplained_tests
        tested = _tested(self._is_multistate)
        state = causes_in(verdict)
        in_either = {cause for causes in verdict.either for cause in causes}
        for cause, rows in unexplained_tests.items():
            seen = listing(map(self._quoted, rows))
            if cause in in_either:
                continue
            if cause == "age_capture" and verdict.heterogeneity and any((row.z or 0) > 0 for row in rows):
                yield f"Capture rises with age, or else the easily caught were marked first: see {seen}."
            elif cause != "misfit":
                yield f"{_capital(_NAMES[cause])} is neither shown nor ruled out: see {seen}."
            elif not verdict.overdispersion:
                yield f"Nothing accounts for the significant {seen}."
        absent = listing((_NAMES[cause] for cause in tested if state[cause] is False), last="or")
        if absent and unexplained_tests:
            yield f"The tests of {absent.replace(' or ', ' and ')} are not significant."
        elif absent:
            yield f"There is no sign of {absent}."
        if thin := [
            _NAMES[cause]
            for cause in tested
            if state[cause] is None and cause not in {*unexplained_tests, *in_either}
        ]:
            yield f"The data are too thin to tell whether there is {listing(thin, last='or')}."
        overall = {row.test: row for row in self.tests if row.is_overall}
        informative = overall["WBWA" if self._is_multistate else "heterogeneity.specific"].n or 0
        if not verdict.departure and ((overall["total"].df or 0) < _FEW_DF or informative < _FEW_ANIMALS):
            yield "With so few repeated captures, only strong effects would have shown."

    def _quoted(self, row: Row) -> str:
        where = f" in group {row.group}" if row.group and len(self.histories.groups) > 1 else ""
        exact = f", exact {p_clause(row.p_exact)}" if row.p_exact else ""
        return f"{row.test}{where} ({_quoted_p(row)}{exact})"

    def _one_occasion(self) -> Iterator[str]:
        """If the total is significant, and far from it without one occasion."""
        statistic: dict[int, float] = {}
        df: dict[int, int] = {}
        for row in self.tests:
            if row.occasion and row.df and row.group is row.state is None and row.test in _COMPONENTS:
                statistic[row.occasion] = statistic.get(row.occasion, 0) + (row.statistic or 0)
                df[row.occasion] = df.get(row.occasion, 0) + row.df
        if len(df) < 3 or not self.decision.verdict.departure:
            return
        worst = min(df, key=lambda t: chi2_tail(statistic[t], df[t]))
        total, total_df = sum(statistic.values()), sum(df.values())
        stands_out = chi2_tail(statistic[worst], df[worst]) * len(df) < self.alpha / 5
        if (
            stands_out
            and chi2_tail(total - statistic[worst], total_df - df[worst]) > 2 * self.alpha
            and statistic[worst] > total / 3
        ):
            label = self.histories.occasions[worst - 1]
            yield f"The misfit comes from occasion {label} alone: check what happened then."

    def _advice(self) -> Iterator[str]:
        verdict = self.decision.verdict
        yield f"Start from {model_in_words(self.advice)}."
        for causes in verdict.either:
            each = listing(f"without {_NAMES[cause]}" for cause in causes)
            yield f"Then fit it {each}, and compare."
        yield _c_hat(verdict, self.decision.c_hat_is_inflated)
        if verdict.departure or self.decision.unexplained_tests:
            yield "Add --gof to test the model that you fit."
        if self._is_multistate:
            yield "To test heterogeneity and age too, on a single state, add --collapse-states."


def _capital(text: str) -> str:
    return text[0].upper() + text[1:]


def _quoted_p(row: Row) -> str:
    return p_clause(
        min(
            p or 1
            for p in (
                row.p_value,
                row.p_two_sided,
                row.p_one_sided if row.test in ("3G.SR", "WBWA") else None,
            )
        )
    )


def _look_alike(cause: str, finding: Finding) -> str:
    directions = [finding.direction] if finding.is_shared else list(finding.z.values())
    return CAUSES[cause].look_alike[bool(min(directions) >= 0)]


def _c_hat(verdict: Verdict, is_inflated: bool) -> str:
    if verdict.c_hat is None:
        return "No test is left from which to estimate its ĉ."
    value = f"ĉ = {verdict.c_hat:.2f}"
    if not verdict.overdispersion:
        return f"No significant misfit is left; use {value}."
    if has_unusable_c_hat(verdict) and is_inflated:
        return (
            f"Much misfit is left ({value}), but in a large study heterogeneity alone can do that. "
            "Do not use that ĉ: take one from the fitted model."
        )
    if has_unusable_c_hat(verdict):
        return (
            f"Much misfit is left ({value}) that no cause accounts for. Do not just use that ĉ: look for a "
            "missing group, animals that move together, or errors in the data."
        )
    if is_inflated:
        return f"Some misfit is left, which heterogeneity may also cause, so {value} errs on the safe side."
    return f"Significant misfit is left (overdispersion); use {value}."


def causes_found(verdict: Verdict) -> list[str]:
    """In a few words each."""
    names = _NAMES | {"trap_response": "a trap response"}  # Its sign may differ between groups.
    found = [names[cause] for cause, is_there in causes_in(verdict).items() if is_there]
    return found + [f"either {listing(map(names.get, causes), last='or')}" for causes in verdict.either]


def causes_left_open(verdict: Verdict, is_multistate: bool) -> list[str]:
    """Those tested that are neither found, ruled out, nor one of two that cannot be told apart."""
    state, in_either = causes_in(verdict), {cause for causes in verdict.either for cause in causes}
    tested = _tested(is_multistate)
    return [_NAMES[cause] for cause in tested if state[cause] is None and cause not in in_either]
