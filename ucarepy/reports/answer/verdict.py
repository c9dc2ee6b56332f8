"""The verdict in plain sentences, which follow from the probabilities."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from ucarepy.analyses.screening.obstacles import (
    ends_at_first_recapture,
    has_own_dots,
    is_split,
    with_own_dots,
)
from ucarepy.analyses.screening.screening import Screening
from ucarepy.analyses.screening.strays import Stray
from ucarepy.analyses.verdict.answer import NOT_SEEN, UNCLEAR, Advice
from ucarepy.contingency.tails import chi2_tail
from ucarepy.data.histories import Histories
from ucarepy.diagnostics.cjs import components as single_state
from ucarepy.diagnostics.multistate import components as multistate
from ucarepy.diagnostics.rows import Row
from ucarepy.reports.answer.advice import advice_sentences, fit_command
from ucarepy.reports.answer.causes import causes_by_name, causes_table, has_direction, shift_in_words
from ucarepy.reports.closure import doubt_about_periods
from ucarepy.reports.document import Block, Paragraph
from ucarepy.reports.robust import absences_assumed_away
from ucarepy.reports.study import NO_ANSWER, doubt_sentences
from ucarepy.reports.survival import (
    SHORT_STUDY,
    apparent_sentence,
    digits_of,
    first_sentence,
    return_sentences,
    survival_sentence,
    survival_table,
    with_interval,
)
from ucarepy.wording import capital, count_of, listing, p_clause, shell_word

_UNTESTABLE = "Nothing could be tested classically: the study has too few occasions, recaptures or misses."
_UNFITTED = {
    "sparse": "No model was fitted, since there are too few occasions or recaptures.",
    "failed": "No model was fitted, since one reached no maximum.",
    "outcome": (
        "No model was fitted, and these tests can mislead: an animal's group seems to depend on being "
        "seen again. Screen the study without those groups."
    ),
}
_MISSING = "So survival, and the probability of each cause of misfit, are not known."
_SPLIT = (
    "No verdict: every history ends at its first recapture, since they are split at each capture. Such "
    "animals have no past to compare, so only 2.CT and 2.CL keep their meaning. Screen the whole histories."
)
_ALL_REMOVED = (
    "Every history ends at its first recapture. If they were split at each capture, the causes above are "
    "misnamed, since marking then stands for any capture: screen the whole histories."
)
_COMPONENTS = (*single_state.COMPONENTS, *multistate.COMPONENTS)


def in_words(screening: Screening) -> Screening:
    """With the verdict's summary and command, and any doubt about the primary periods."""
    verdict, histories, advice = screening.verdict, screening.histories, screening.advice
    if "verdict" in screening.settings.only:
        if advice is None:
            sentences = [_SPLIT if is_split(histories) else NO_ANSWER]
        elif advice.why_unfitted:
            sentences = [*_untestable(screening), _UNFITTED[advice.why_unfitted], _MISSING]
        else:
            words = Words(screening, advice)
            sentences = [*words.survival(), *words.found(), *words.not_found(), *words.notes()]
            sentences += advice_sentences(histories, advice, verdict)
            verdict = replace(verdict, command=fit_command(histories, advice, advice.request))
        verdict = replace(verdict, summary=" ".join([*doubt_sentences(histories), *sentences]))
    doubt = doubt_about_periods(screening.tests, screening.settings.alpha)
    return replace(screening, verdict=verdict, warnings=screening.warnings + doubt)


def answer_blocks(screening: Screening) -> list[Block]:
    verdict, advice, histories = screening.verdict, screening.advice, screening.histories
    if not (advice and verdict.command):
        return [Paragraph(verdict.summary.removeprefix(" ".join(doubt_sentences(histories))).strip())]
    words, digits = Words(screening, advice), digits_of(advice.survival[0])
    plain = {
        row.group: with_interval((row.plain, row.plain_lower, row.plain_upper), digits)
        for row in advice.survival
    }
    return [
        Paragraph(" ".join(words.survival())),
        *survival_table(advice.survival, advice.survival_by, plain),
        *causes_table(histories, advice),
        Paragraph(" ".join([*words.found(), *words.notes()])),
        Paragraph(" ".join(advice_sentences(histories, advice, verdict))),
        Paragraph(verdict.command, "command"),
    ]


def _untestable(screening: Screening) -> list[str]:
    return [] if screening.remainders[0].df else [_UNTESTABLE]


def _own_dots(histories: Histories) -> str:
    return (
        f"{count_of(with_own_dots(histories), 'animal')} were not sampled ('.') on occasions when "
        "others were. "
        "The tests count those as misses, so this verdict rests on fitted models alone, which allow for dots."
    )


def _stray(stray: Stray) -> str:
    check = f"check {listing(stray.histories)} for an error"
    if stray.from_state is None:
        return (
            f"State {stray.to_state} occurs only at marking, but for {count_of(stray.count, 'recapture')}: "
            f"{check}. Once that is corrected, the advice can allow for recruitment."
        )
    moves = "is a single move" if stray.count == 1 else f"are only {stray.count} moves"
    return (
        f"There {moves} back from state {stray.from_state} to {stray.to_state}, against "
        f"{stray.against:,} the "
        f"other way: {check}."
    )


class Words:
    def __init__(self, screening: Screening, advice: Advice) -> None:
        self.screening, self.advice, self.verdict = screening, advice, screening.verdict
        self.histories, self.tests = screening.histories, [*screening.unshown, *screening.tests]
        self.causes, self.alpha = causes_by_name(screening.histories), screening.settings.alpha

    def _named(self, names: Iterable[str], last: str = "and") -> str:
        return listing((self.causes[name].words for name in names), last=last)

    def survival(self) -> Iterator[str]:
        advice, overall = self.advice, self.advice.survival[0]
        yield survival_sentence(overall)
        yield from apparent_sentence(advice.apparent, digits := digits_of(overall))
        if overall.plain is not None:
            plain = with_interval((overall.plain, overall.plain_lower, overall.plain_upper), digits)
            yield f"The plain model would say {plain}."
        yield from first_sentence(advice.survival_by, digits)
        yield from return_sentences(overall, self.histories)
        if advice.is_short:
            yield SHORT_STUDY
        if advice.has_terminal:
            yield "A move to a state from which no animal returns counts as death."
        if states := advice.request.marking_only:
            yield (
                f"{'State' if len(states) == 1 else 'States'} {listing(states)} "
                f"occur{'s' * (len(states) == 1)} only at marking, "
                "so this is the survival of the animals that have recruited to another."
            )
        if doubtful := advice.doubtful_states:
            yield (
                f"But no animal is seen again after state {listing(doubtful, last='or')}. If that is death, "
                f"survival is too high: run the command with --terminal {shell_word(','.join(doubtful))}."
            )
        if self.histories.times[0] > self.histories.times[-1]:
            yield "Time is reversed, so survival is seniority, and age counts back from the last capture."

    def found(self) -> Iterator[str]:
        phrases, alike = [], []
        for name, signs in self.advice.signs.items():
            cause, form = self.causes[name], self.advice.forms[name]
            if not has_direction(self.advice, name):
                phrases.append(f"{cause.words} (of no clear size)" if form.span else form.words)
                continue
            for sign in dict.fromkeys(signs.values()):
                groups = [group for group in self.histories.groups if signs.get(group) == sign]
                where = f" in {'group' if len(groups) == 1 else 'groups'} {listing(groups)}"
                phrases.append(
                    cause.meaning[sign] + (where if 0 < len(groups) < len(self.histories.groups) else "")
                )
                alike.append(cause.look_alike[sign])
        if phrases:
            yield f"The data show {listing(phrases)}."
        elif {*self.advice.findings.values()} == {NOT_SEEN}:
            yield "None of these causes was seen."
        elif not self.verdict.either:
            yield "None of these causes was found, but the data cannot rule out those that are unclear."
        if alike := list(dict.fromkeys(filter(None, alike))):
            yield f"{capital('; '.join(alike))}."
        for names in self.verdict.either:
            yield f"One of these is there, but the data cannot tell which: {self._named(names)}."
            yield f"The advice allows for {self._named(name for name in names if name in self.advice.forms)}."

    def not_found(self) -> Iterator[str]:
        """What the table of causes says of those that the model leaves out."""
        advice, digits = self.advice, digits_of(self.advice.survival[0])
        for finding in (NOT_SEEN, UNCLEAR):
            if shifts := [
                f"{self.causes[each.cause].words} ({shift_in_words(each, False, digits)})"
                for each in advice.effects
                if advice.findings[each.cause] == finding and each.cause not in advice.forms
            ]:
                yield f"{capital(finding)}, with how far each could move survival: {listing(shifts)}."

    def notes(self) -> Iterator[str]:
        yield from _untestable(self.screening)
        if has_own_dots(self.histories):
            yield _own_dots(self.histories)
        else:
            yield from self._other_tests()
        if ends_at_first_recapture(self.histories):
            yield _ALL_REMOVED
        yield from map(_stray, self.screening.strays)
        for column in self.verdict.explained_by:
            splits = {name: form.split for name, form in self.advice.forms.items() if form.split}
            names = [name for name, split in splits.items() if split.column == column]
            advice = (
                "" if splits[names[0]].is_trend else f" For survival in each, add {self._by_option(column)}."
            )
            yield f"The column {column} accounts for {self._named(names)}.{advice}"
        yield from self._one_occasion()
        yield from absences_assumed_away(self.histories)

    def _other_tests(self) -> Iterator[str]:
        """The significant tests that point to no cause in the advice, or to its opposite."""
        advised = [self.causes[name] for name in self.advice.forms]
        opposite = [each for each in advised if each.opposite and getattr(self.verdict, each.opposite)]
        pointing = {test: cause for cause in self.causes.values() for test in cause.signs}
        tripped, left = list[Row](), list[Row]()
        for row in self.tests:
            if row.is_overall and row.test in pointing and _least_p(row) < self.alpha:
                cause = pointing[row.test]
                if cause not in advised or (cause in opposite and (row.z or 0) > 0):
                    can_trip = any(row.test in each.trips for each in advised)
                    (tripped if can_trip else left).append(row)
        if tripped:
            causes = [each.name for each in advised if any(row.test in each.trips for row in tripped)]
            yield (
                f"{capital(self._named(causes, 'or'))} can account for "
                f"{listing(row.test for row in tripped)}."
            )
        if left:
            tests = listing(f"{row.test} ({p_clause(_least_p(row))})" for row in left)
            yield f"Nothing in the advice accounts for the significant {tests}."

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

    def _one_occasion(self) -> Iterator[str]:
        """If the total is significant, and far from it without one occasion."""
        statistic: dict[int, float] = {}
        df: dict[int, int] = {}
        for row in self.tests:
            if row.occasion and row.df and row.group is row.state is None and row.test in _COMPONENTS:
                statistic[row.occasion] = statistic.get(row.occasion, 0) + (row.statistic or 0)
                df[row.occasion] = df.get(row.occasion, 0) + row.df
        if (
            len(df) < 3
            or has_own_dots(self.histories)
            or self.verdict.explained_by
            or not self.verdict.departure
        ):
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


def _least_p(row: Row) -> float:
    """Of those that a report shows for a test."""
    return min(1 if p is None else p for p in (row.p_value, row.p_exact, row.p_two_sided))
