"""The verdict in plain sentences."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from ucarepy.analyses.advice import Model
from ucarepy.analyses.explanations import Explanation
from ucarepy.analyses.verdict import CAUSES, Decision, Finding, Verdict, causes_in
from ucarepy.contingency.tails import chi2_tail
from ucarepy.data.histories import Histories, labels_of
from ucarepy.diagnostics.rows import Row
from ucarepy.wording import listing, p_clause, shell_word

_FEW_DF = 10
_FEW_ANIMALS = 100
_LARGE_C_HAT = 2.0
"""With no cause found."""
_HUGE_C_HAT = 3.0
UNTESTABLE = (
    "Nothing could be tested: the study has too few occasions, recaptures or misses. "
    "The data cannot tell whether the model's assumptions hold."
)
_OF_STATES = ("memory", "trap_response", "transience")
_NAMES = {
    "heterogeneity": "heterogeneity",
    "trap_response": "trap response",
    "transience": "transience",
    "age_capture": "age in capture",
    "age_survival": "age in survival",
    "memory": "memory",
    "overdispersion": "the misfit",
}


def has_unusable_c_hat(verdict: Verdict) -> bool:
    """Such a ĉ is a sign of structure in the components that are left, and no number to use."""
    is_named = any(causes_in(verdict).values()) or bool(verdict.either)
    return bool(verdict.overdispersion) and (verdict.c_hat or 0) > (_HUGE_C_HAT if is_named else _LARGE_C_HAT)


@dataclass(frozen=True)
class Summary:
    histories: Histories
    decision: Decision
    tests: Sequence[Row]
    alpha: float
    model: Model
    explained: Sequence[Explanation] = ()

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
        if "transience" in findings and unseen and self.decision.has_low_capture:
            mimics = listing(unseen, last="or")
            yield f"With capture this low, {mimics} can go unseen and look like transience."
        for causes in self.decision.verdict.either:
            names = listing(_NAMES[cause] for cause in causes)
            rows = [row for cause in causes for row in self.decision.loose_ends.get(cause, [])]
            seen = f" See {listing(map(self._quoted, rows))}." if rows else ""
            yield f"One of these is there, but the data cannot tell which: {names}.{seen}"
        times = labels_of(self.histories).timing.times
        if findings and times[0] > times[-1]:
            yield "Time is reversed, so survival is seniority, and age counts back from the last capture."

    def _phrases(self, cause: str, finding: Finding) -> Iterator[str]:
        if finding.is_shared:
            yield _meaning(cause, finding.direction)
            return
        for sign in (-1, 1):
            if groups := [name for name, z in finding.z.items() if z * sign > 0]:
                noun = "group" if len(groups) == 1 else "groups"
                yield f"{_meaning(cause, sign)} in {noun} {listing(groups)}"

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
        verdict, loose_ends = self.decision.verdict, self.decision.loose_ends
        tested = _OF_STATES if self._is_multistate else CAUSES
        state = causes_in(verdict)
        in_either = {cause for causes in verdict.either for cause in causes}
        for cause, rows in loose_ends.items():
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
        if absent and loose_ends:
            yield f"The tests of {absent.replace(' or ', ' and ')} are not significant."
        elif absent:
            yield f"There is no sign of {absent}."
        if thin := [
            _NAMES[cause]
            for cause in tested
            if state[cause] is None and cause not in {*loose_ends, *in_either}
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
            if row.occasion and row.df and row.group is row.state is None and row.test != "leslie":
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
        verdict, model = self.decision.verdict, self.model
        yield f"Start from {model.in_words}."
        for causes in verdict.either:
            each = listing(f"without {_NAMES[cause]}" for cause in causes)
            yield f"Then fit it {each}, and compare."
        yield _c_hat(verdict, self.decision.c_hat_is_inflated)
        if verdict.departure or self.decision.loose_ends:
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


def _meaning(cause: str, direction: float) -> str:
    change = "rises" if direction > 0 else "falls"
    meanings: Mapping[str, str] = {
        "heterogeneity": "heterogeneity in capture (some animals are always easier to catch)",
        "trap_response": "trap-shyness (a capture makes the next less likely)"
        if direction > 0
        else "trap-happiness (a capture makes the next more likely)",
        "transience": "transience (too many new animals vanish)",
        "age_capture": f"capture that {change} with time since marking",
        "age_survival": f"survival that {change} with time since marking",
        "memory": "memory (animals go back to the state they came from)",
    }
    return meanings[cause]


def _look_alike(cause: str, finding: Finding) -> str | None:
    """What no test can tell from it."""
    directions = [finding.direction] if finding.is_shared else list(finding.z.values())
    if cause == "transience":
        return (
            "low survival of the young, or frailty (heterogeneity in survival), looks the same as transience"
        )
    if cause == "trap_response" and min(directions) < 0:
        return "temporary emigration looks the same as trap-happiness"
    if cause == "age_survival":
        return (
            "tag loss looks the same as senescence"
            if min(directions) < 0
            else "frailty looks the same as rising survival"
        )
    return None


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
    tested = _OF_STATES if is_multistate else CAUSES
    return [_NAMES[cause] for cause in tested if state[cause] is None and cause not in in_either]
