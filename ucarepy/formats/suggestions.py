"""Try the options that a refusal would suggest, and say what each would give.

One that is refused in its turn, or leaves a doubt, is made only with the further options that settle it.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import TypeVar

from ucarepy.data.histories import Histories, found_dead, labels_of, records_of, with_intervals
from ucarepy.data.plausibility.doubt import Doubt, spelled
from ucarepy.errors import InputError, Suggestion, suggestions_of
from ucarepy.formats.options import ReadOptions, as_list
from ucarepy.wording import count_of

T = TypeVar("T")
_MOST_SHOWN, _MOST_TRIED = 3, 24
_NO_GUESSES = {"skip_bad_rows", "case", "date_order", "drop_empty_occasions", "data_type"}
"""They ask the user for a fact, and so are offered whatever the judge makes of the rest."""


def read_or_suggest(
    read: Callable[[ReadOptions], T], options: ReadOptions, histories_in: Callable[[T], Histories]
) -> T:
    try:
        return read(options)
    except InputError as error:
        suggestions, otherwise = suggestions_of(error)
        trial = _Trial(lambda changed: histories_in(read(changed)), options)
        working = (each for suggestion in suggestions for each in islice(trial.completed(suggestion), 2))
        are_guesses = not all(map(_asks_for_a_fact, suggestions))
        if found := list(islice(working, _MOST_SHOWN if are_guesses else None)):
            verb = "Try" if "id" in found[0][0].options else "Add"
            advice = f"{verb} {', or '.join(_in_words(*each, options) for each in found)}."
        else:
            advice = " ".join(filter(None, [otherwise, trial.obstacle]))
        raise InputError(error.cause, f"{error.remedy} {advice}".strip(), error.line, error.file) from None


def _asks_for_a_fact(suggestion: Suggestion) -> bool:
    return suggestion.options.keys() <= _NO_GUESSES


@dataclass
class _Trial:
    read: Callable[[ReadOptions], Histories]
    given: ReadOptions
    tried: int = 0
    obstacle: str = ""
    """What stopped the first suggestion."""
    readings: list[Histories] = field(default_factory=list)

    def completed(self, suggestion: Suggestion) -> Iterator[tuple[Suggestion, Histories]]:
        if (tried := self.tried + 1) > _MOST_TRIED:
            return
        self.tried, options = tried, self.given.adding(suggestion.options)
        further: Sequence[Suggestion]
        doubts: Sequence[Doubt]
        try:
            histories = self.read(options)
            if "intervals" in suggestion.options:
                histories = with_intervals(histories, suggestion.options["intervals"])
            histories = histories.collapse_states() if options.collapse_states else histories
        except InputError as error:
            further = [
                each
                for each in suggestions_of(error)[0]
                if each.options.keys().isdisjoint(suggestion.options)
            ]
            doubts = ()
            obstacle = f"stops{f' on line {error.line}' if error.line else ''}: {error.cause}."
        else:
            doubts = () if _asks_for_a_fact(suggestion) else histories.origin._raised
            if not doubts and (records_of(histories).reencounters.any() or "id" not in suggestion.options):
                if not any(_is_same(histories, each) for each in self.readings):
                    self.readings.append(histories)
                    yield suggestion, histories
                return
            further = doubts[0].readings if doubts else ()
            obstacle = f"leaves a doubt. {doubts[0].message}" if doubts else "has no recaptures."
            self._stopped_by(suggestion, obstacle)
        for each in further:
            where = [*as_list(suggestion.options.get("where")), *as_list(each.options.get("where"))]
            joined = {**suggestion.options, **each.options} | ({"where": where} if where else {})
            clause = ", ".join(filter(None, [suggestion.clause, each.clause]))
            # A heading row may be all that was wrong, so the options that it called for are sought anew.
            following = each if doubts and "header" in each.options else Suggestion(joined, clause)
            if following.options != suggestion.options:
                yield from self.completed(following)
        self._stopped_by(suggestion, obstacle)

    def _stopped_by(self, suggestion: Suggestion, obstacle: str) -> None:
        by_id = f", with {suggestion.options['id']} as the animal," if "id" in suggestion.options else ""
        self.obstacle = self.obstacle or f"The likeliest reading{by_id} was tried, and {obstacle}"


def _is_same(one: Histories, other: Histories) -> bool:
    def traits(each: Histories) -> tuple[object, ...]:
        records = records_of(each)
        return (
            labels_of(each),
            each.origin.notes,
            each.losses,
            records.codes.tobytes(),
            records.counts.tobytes(),
        )

    return traits(one) == traits(other)


def _in_words(suggestion: Suggestion, histories: Histories, given: ReadOptions) -> str:
    options, records = given.adding(suggestion.options), records_of(histories)
    occasion = "season" if options.year_starts else options.period or "occasion"
    gives = [count_of(histories.animals, "animal"), count_of(len(histories.occasions), occasion)]
    for noun, count in (("state", len(histories.states)), ("group", len(histories.groups))):
        if count > 1:
            gives.append(count_of(count, noun))
    if {"id", "seen"} & suggestion.options.keys():
        gives.append(count_of(int(records.counts @ (records.captures - 1)), "recapture"))
    if histories.losses:
        gives.append(count_of(histories.losses, "loss", "losses"))
    if histories.data_type != "live":
        gives.append(f"{found_dead(histories):,} found dead")
    in_order = {name: suggestion.options[name] for name in vars(options) if name in suggestion.options}
    return " ".join(filter(None, [spelled(in_order), suggestion.clause, f"({', '.join(gives)})"]))
