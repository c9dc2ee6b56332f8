"""The verdict in plain sentences."""

from collections.abc import Iterator
from dataclasses import replace

from ucarepy.analyses.causes import CAUSES, checked_for
from ucarepy.analyses.screening.answer import Advice, Effect
from ucarepy.analyses.screening.obstacles import has_own_dots, is_split, with_own_dots
from ucarepy.analyses.screening.screening import Screening
from ucarepy.analyses.screening.strays import Stray
from ucarepy.analyses.screening.verdict import Decision, Finding, Verdict, causes_in
from ucarepy.contingency.tails import chi2_tail
from ucarepy.data.histories import Histories
from ucarepy.diagnostics.cjs import components as single_state
from ucarepy.diagnostics.multistate import components as multistate
from ucarepy.diagnostics.rows import Row
from ucarepy.reports.answer import recoveries
from ucarepy.reports.answer.advice import advice_sentences, fit_command
from ucarepy.reports.answer.causes import causes_table, shift_in_words
from ucarepy.reports.closure import doubt_about_periods
from ucarepy.reports.commands import model_command
from ucarepy.reports.document import Block, Paragraph
from ucarepy.reports.study import doubt_sentences
from ucarepy.reports.survival import SHORT_STUDY, digits_of, group_table, survival_sentence, with_interval
from ucarepy.wording import capital, count_of, listing, p_clause, shell_word

_UNTESTABLE = (
    "Nothing could be tested: the study has too few occasions, recaptures or misses. "
    "The data cannot tell whether the model's assumptions hold."
)
_SPLIT = (
    "No verdict: every history ends at its first recapture, as when they are split at each capture. Such "
    "animals have no past to compare, so only 2.CT and 2.CL keep their meaning. Screen the whole histories."
)
_NO_MISSES = "No verdict until the code for not seen is named."
_COMPONENTS = (*single_state.COMPONENTS, *multistate.COMPONENTS)
_NAMES = {name: cause.words for name, cause in CAUSES.items()} | {"overdispersion": "the misfit"}


def in_words(screening: Screening) -> Screening:
    """With the verdict's summary and command, and any doubt about the primary periods."""
    verdict, histories = screening.verdict, screening.histories
    if screening.stocks and (advice := screening.advice):
        command = None if advice.why_unfitted else model_command("fit", histories, advice.request)
        verdict = replace(verdict, summary=recoveries.summary_of(screening, advice), command=command)
    elif screening.decision and screening.advice:
        words = _Words(screening, screening.decision, screening.advice)
        summary = " ".join(
            [*words.survival(), *words.found(), *words.not_seen(), *words.notes(), *words.advice()]
        )
        verdict = replace(verdict, summary=summary, command=fit_command(histories, screening.advice))
    elif screening.decision:
        verdict = replace(verdict, summary=_UNTESTABLE)
    elif "verdict" in screening.settings.only:
        verdict = replace(verdict, summary=_SPLIT if is_split(histories) else _NO_MISSES)
    if "verdict" in screening.settings.only:
        verdict = replace(verdict, summary=" ".join([*doubt_sentences(histories), verdict.summary]))
    doubt = doubt_about_periods(screening.tests, screening.settings.alpha)
    return replace(screening, verdict=verdict, warnings=screening.warnings + doubt)


def answer_blocks(screening: Screening) -> list[Block]:
    verdict, advice, table = screening.verdict, screening.advice, causes_table(screening)
    command = [Paragraph(verdict.command, "command")] if verdict.command else []
    if screening.stocks and advice and advice.survival:
        return [
            *map(Paragraph, doubt_sentences(screening.histories)),
            *recoveries.blocks_of(screening, advice),
            *command,
        ]
    if not (table and screening.decision and advice):
        return [Paragraph(verdict.summary), *command]
    words, digits = _Words(screening, screening.decision, advice), digits_of(advice.survival[0])
    plain = [
        with_interval((row.plain, row.plain_lower, row.plain_upper), digits) for row in advice.survival[1:]
    ]
    paragraphs = (" ".join(each) for each in ([*words.found(), *words.notes()], words.advice()))
    return [
        *map(Paragraph, doubt_sentences(screening.histories)),
        Paragraph(" ".join(words.survival())),
        *group_table(advice.survival, plain),
        *table,
        *map(Paragraph, filter(None, paragraphs)),
        *command,
    ]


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
        f"other way: {check}. No finding rests on it."
    )


class _Words:
    def __init__(self, screening: Screening, decision: Decision, advice: Advice) -> None:
        self.screening, self.decision, self._advice = screening, decision, advice
        self.histories, self.tests = screening.histories, [*screening.unshown, *screening.tests]
        self.explained, self.alpha = advice.explained, screening.settings.alpha

    def survival(self) -> Iterator[str]:
        advice = self._advice
        if not advice.survival:
            return
        overall = advice.survival[0]
        yield survival_sentence(overall)
        if overall.plain is not None:
            plain = with_interval(
                (overall.plain, overall.plain_lower, overall.plain_upper), digits_of(overall)
            )
            yield f"The plain model would say {plain}."
        if overall.estimate and overall.lower is None and not self.screening.multistate:
            yield "If no animal died or left, the population is closed: see ucarepy closed."
        if "short" in advice.remarks:
            yield SHORT_STUDY
        if "terminal" in advice.remarks:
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
        if advice.sampled:
            yield f"For speed this is from a random {advice.sampled:,} animals; the command uses them all."
        if advice.left_out:
            yield f"It leaves out {count_of(advice.left_out, 'animal')} with no value in a column."
        times = self.histories.times
        if times[0] > times[-1]:
            yield "Time is reversed, so survival is seniority, and age counts back from the last capture."

    def found(self) -> Iterator[str]:
        findings, verdict = self.decision.findings, self.decision.verdict
        phrases = [
            phrase
            for cause in CAUSES
            if cause in findings
            for phrase in self._phrases(cause, findings[cause])
        ]
        if verdict.gain_after_marking:
            phrases.append(f"{CAUSES['transience'].meaning[0]}, the opposite of loss after marking")
        if phrases:
            yield f"The data show {listing(phrases)}."
        if self.decision.side_effects:
            yield f"That can also account for {listing(self.decision.side_effects)}."
        if alike := [text for cause, finding in findings.items() if (text := _look_alike(cause, finding))]:
            yield f"{capital('; '.join(dict.fromkeys(alike)))}."
        unseen = [_NAMES[cause] for cause in ("heterogeneity", "age_capture") if cause not in findings]
        specific = self.screening.specific
        if "transience" in findings and unseen and specific and specific.has_low_capture:
            yield f"At such low capture, {listing(unseen, last='or')} can go unseen and look like that loss."
        for causes in verdict.either:
            names = listing(_NAMES[cause] for cause in causes)
            yield f"One of these is there, but the data cannot tell which: {names}."
            if advised := [_NAMES[cause] for cause in causes if cause in self._advice.forms]:
                yield f"The advice allows for {listing(advised)}."

    def not_seen(self) -> Iterator[str]:
        """What the table of causes says of those that the model leaves out."""
        advice, state = self._advice, causes_in(self.decision.verdict)
        tested = [cause.name for cause in checked_for(self.screening.multistate)]
        effects = {each.cause: each for each in advice.effects if each.group is None}
        for opening, finding in (("Not seen", False), ("Unclear", None)):
            causes = [cause for cause in tested if state[cause] is finding and cause not in advice.forms]
            if causes and effects:
                digits = digits_of(advice.survival[0])
                shifts = (
                    f"{_NAMES[cause]} ({shift_in_words(effects.get(cause, Effect(cause)), False, digits)})"
                    for cause in causes
                )
                yield f"{opening}, with how far each could move survival: {listing(shifts)}."
            elif causes and finding is False:
                yield f"The tests of {listing(map(_NAMES.get, causes))} are not significant."
            elif causes:
                yield f"The data cannot tell whether there is {listing(map(_NAMES.get, causes), last='or')}."

    def notes(self) -> Iterator[str]:
        if has_own_dots(self.histories):
            yield _own_dots(self.histories)
        yield from map(_stray, self.screening.strays)
        yield from self._columns()
        yield from self._unexplained()
        yield from self._one_occasion()

    def advice(self) -> Iterator[str]:
        yield from advice_sentences(self._advice, self.decision.verdict, self.histories)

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
                    f"found where {column.name} is {listing(each.levels, last='or')}"
                    if each.levels
                    else "gone once that is allowed for"
                )
                for each in own
            ]
            by_level = f" For survival in each, add {self._by_option(column.name)}." * (
                not column.is_continuous
            )
            yield f"The column {column.name} accounts for the misfit: {listing(where)}.{by_level}"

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

    def _unexplained(self) -> Iterator[str]:
        verdict = self.decision.verdict
        for cause, rows in self.decision.unexplained_tests.items():
            seen = listing(map(self._quoted, rows))
            if cause == "age_capture" and verdict.heterogeneity and any((row.z or 0) > 0 for row in rows):
                yield f"Capture rises with age, or else the easily caught were marked first: see {seen}."
            elif cause != "misfit":
                yield f"{capital(_NAMES[cause])} is neither shown nor ruled out: see {seen}."
            elif not verdict.overdispersion:
                yield f"Nothing accounts for the significant {seen}."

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
        if (
            len(df) < 3
            or has_own_dots(self.histories)
            or self.explained
            or not self.decision.verdict.departure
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


def causes_found(verdict: Verdict) -> list[str]:
    """In a few words each."""
    names = _NAMES | {"trap_response": "a trap response"}  # Its sign may differ between groups.
    found = [names[cause] for cause, is_there in causes_in(verdict).items() if is_there]
    found += ["better survival just after marking"] * verdict.gain_after_marking
    return found + [f"either {listing(map(names.get, causes), last='or')}" for causes in verdict.either]


def causes_left_open(verdict: Verdict, is_multistate: bool) -> list[str]:
    """Those tested that are neither found, ruled out, nor one of two that cannot be told apart."""
    state, in_either = causes_in(verdict), {cause for causes in verdict.either for cause in causes}
    tested = [cause.name for cause in checked_for(is_multistate)]
    return [_NAMES[cause] for cause in tested if state[cause] is None and cause not in in_either]
