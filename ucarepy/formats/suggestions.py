"""Try the options that a refusal would suggest, and say what each would give.

One that is refused in its turn is not made, unless that refusal has suggestions which complete it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import TypeVar

from ucarepy.data.histories import Histories, found_dead, records_of
from ucarepy.errors import InputError, Suggestion, suggestions_of
from ucarepy.formats.options import ReadOptions
from ucarepy.wording import count_of, shell_line

T = TypeVar("T")
_MOST_SHOWN, _MOST_TRIED = 4, 16


def read_or_suggest(
    read: Callable[[ReadOptions], T], options: ReadOptions, histories_in: Callable[[T], Histories]
) -> T:
    try:
        return read(options)
    except InputError as error:
        suggestions, otherwise = suggestions_of(error)
        trial = _Trial(lambda changed: histories_in(read(changed)), options)
        working = (each for suggestion in suggestions for each in islice(trial.completed(suggestion), 2))
        found = list(islice(working, _MOST_SHOWN))
        if found:
            verb = "Try" if "id" in found[0][0].options else "Add"
            advice = f"{verb} {', or '.join(_in_words(*each, options) for each in found)}."
        else:
            advice = " ".join(filter(None, [otherwise, trial.obstacle]))
        raise InputError(error.cause, f"{error.remedy} {advice}".strip(), error.line, error.file) from None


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
        self.tried = tried
        try:
            histories = self.read(self.given.adding(suggestion.options))
        except InputError as error:
            further = [
                each
                for each in suggestions_of(error)[0]
                if each.options.keys().isdisjoint(suggestion.options)
            ]
            if not (further or self.obstacle):
                place = f" on line {error.line}" if error.line else ""
                self.obstacle = f"The likeliest reading was tried, and stops{place}: {error.cause}."
            for each in further:
                clause = " ".join(filter(None, [suggestion.clause, each.clause]))
                yield from self.completed(Suggestion({**suggestion.options, **each.options}, clause))
            return
        cuts_through = "period" in suggestion.options and "cuts" in histories.origin.doubts
        none_recurs = "id" in suggestion.options and not records_of(histories).reencounters.any()
        if not (cuts_through or none_recurs or any(_is_same(histories, each) for each in self.readings)):
            self.readings.append(histories)
            yield suggestion, histories


def _is_same(one: Histories, other: Histories) -> bool:
    return one == other and (one.times, one.origin.notes) == (other.times, other.origin.notes)


def _in_words(suggestion: Suggestion, histories: Histories, given: ReadOptions) -> str:
    options = given.adding(suggestion.options)
    occasion = "season" if options.year_starts else options.period or "occasion"
    gives = [count_of(histories.animals, "animal"), count_of(len(histories.occasions), occasion)]
    gives += [
        count_of(n, noun)
        for noun, n in (("state", len(histories.states)), ("group", len(histories.groups)))
        if n > 1
    ]
    gives += [count_of(histories.losses, "loss", "losses")] * bool(histories.losses)
    gives += [f"{found_dead(histories):,} found dead"] * (histories.data_type != "live")
    words = shell_line(ReadOptions(**suggestion.options).arguments())
    return " ".join(filter(None, [words, suggestion.clause, f"({', '.join(gives)})"]))
