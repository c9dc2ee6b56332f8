"""The questions that are asked of any histories, and again after every transform."""

import re
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from ucarepy.arrays import Bools, Floats, tally
from ucarepy.data.counts import successive_states
from ucarepy.data.deaths import deaths_due_last
from ucarepy.data.labels import Labels, numbered
from ucarepy.data.origin import Origin
from ucarepy.data.plausibility.doubt import KINDS, Doubt, asking
from ucarepy.data.plausibility.periods import closed_runs
from ucarepy.data.records import Records
from ucarepy.data.timing import UNDATED
from ucarepy.errors import Suggestion
from ucarepy.wording import count_of, listing, quoted

_ASKED_AGAIN = KINDS[: KINDS.index("search") + 1]
_FEW, _ENOUGH = 5, 30
"""Animals. Under the first no model is fitted, and from the second a rate near 0 or 1 is no accident."""
_HARDLY_ANY = 0.01
_FEWEST_DUE = 3
"""Where so many deaths are expected, chance gives none in one study out of 20."""
_NO_TENDENCY = 0.15
"""Cohen's kappa between an animal's successive states. Counts have a little, as some animals are bolder."""
_NOT_SEEN = re.compile(r"(?i)(not|un)[ _-]?(seen|caught|captured|found|detected|obs\w*)")
_PERHAPS_NOT_SEEN = re.compile(r"(?i)n[/.]?[sd]\.?|no|absent|missed")
"""These can be real states, unless no animal is marked in them."""
_UNKNOWN = ("u", "?", "unk", "unkn", "unknown", "undetermined", "indet")


def judged(records: Records, labels: Labels, origin: Origin) -> Origin:
    """With the doubts that these histories raise, in place of those of any earlier ones."""
    for kind in set(_ASKED_AGAIN) & set(origin.doubts):
        origin = origin._settled(kind)
    for question in (_triangle, _heading, _flags, _misses, _counts, _recaptures, _robust, _deaths, _search):
        for doubt in question(records, labels, origin):
            origin = origin._doubting(doubt)
            if doubt.is_fatal and doubt.kind in origin.doubts:
                return origin
    return origin


def _captures_by_state(records: Records, labels: Labels) -> Floats:
    return np.array(
        [records.counts @ (records.codes == s + 1).sum(axis=1) for s in range(len(labels.states))]
    )


def _numbers(labels: Labels) -> Floats:
    """The states as numbers. One that is no number, such as x, is NaN."""
    return np.array(
        [each if re.fullmatch("[0-9]{1,9}", each) else "nan" for each in labels.states], dtype=float
    )


def _triangle(records: Records, labels: Labels, origin: Origin) -> Iterator[Doubt]:
    """Its cells are counts. A column of the numbers marked may stand before it."""
    rows, size, numbers = int(records.counts.sum()), records.n_occasions, _numbers(labels)
    has_counts = origin._is_collapsed or (len(numbers) > 1 and numbers.max() > _FEW)
    if not (has_counts and origin.format != "long" and 4 <= rows <= size + 2 <= 2 * rows + 4):
        return
    for seen in (records.seen, records.seen[:, 1:]):
        first = seen.argmax(axis=1)
        is_filled = seen.sum() >= 0.6 * (seen.shape[1] - first).sum()
        if len(np.unique(first)) >= max(4, 0.75 * rows) and is_filled and seen.sum() >= 2.5 * len(seen):
            question = (
                f"Is this a table of cohorts by the years of their recovery or recapture? Its {rows} "
                "rows form a triangle, and each was read as one animal. Write recoveries as MARK does: a "
                "line 'recovery matrix group=1;', a row for each cohort, and a last row of the numbers "
                "marked, each ending in ';'. An m-array of live recaptures cannot be tested: give the "
                "histories."
            )
            yield asking("triangle", question, is_fatal=True)
            return


def _large_codes(records: Records, labels: Labels) -> tuple[Bools, str]:
    """The histories with numbers far above the rest, and the words for that. A cross counts as 1."""
    numbers = np.append(0, _numbers(labels))
    if len(labels.states) > 1:
        largest = np.nan_to_num(numbers, nan=1)[records.codes].max(axis=1)
        usual = largest[largest <= 2 * np.quantile(largest, 0.8) + 2].max()
        is_odd = largest > 3 * usual + 2
        if not np.isnan(numbers)[records.codes[is_odd]].any():  # Beside a letter, a number is one more state.
            return is_odd, f"codes up to {largest.max():g}, unlike the rest"
    return np.zeros(len(records), dtype=bool), ""


def _heading(records: Records, labels: Labels, origin: Origin) -> Iterator[Doubt]:
    """A table of captures has its own question, which can name the animal."""
    if records.counts.sum() < 10 or origin.format == "long" or len(records) < 3:
        return
    is_odd, evidence = _large_codes(records, labels)
    second, most = np.sort(records.captures.repeat(np.minimum(records.counts, 2)))[-2:]
    if not is_odd.any() and most >= max(2 * second, second + 8):
        is_odd, evidence = records.captures == most, f"{most} captures, where no other has over {second}"
    if 0 < (odd := int(records.counts[is_odd].sum())) <= max(1, records.counts.sum() / 10):
        lacks_header = origin.format == "wide" and labels.occasions == numbered(records.n_occasions)
        whose = count_of(odd, "row has", "rows have")
        question = f"Is a row of headings or totals read as an animal? {whose} {evidence}."
        if lacks_header and odd == 1 and not labels.sources:
            yield asking("heading", question, Suggestion({"header": True}, "if it is the first row"))
        else:
            yield asking("heading", f"{question} If so, delete it, or leave it out with --where.")


def _misses(records: Records, labels: Labels, origin: Origin) -> Iterator[Doubt]:
    """The code for a miss is the commonest on the first and last occasions."""
    states, animals, is_sampled = labels.states, records.counts.sum(), records.seen.max(axis=0)
    if len(states) == 1 and not origin._is_collapsed:
        return
    later = np.cumsum(is_sampled[::-1])[::-1] - 1
    due = records.counts @ (later[records.first] - later[records.last] * records.lost)
    unseen = due - records.counts @ (records.captures - 1)
    is_never_missed = animals >= _ENOUGH and is_sampled.sum() > 2 and unseen < _HARDLY_ANY * due
    is_never_missed |= records.lacks_misses and (
        len(records) > 3 or (animals >= 2 * _FEW and len(states) == 1)
    )
    marked_in = {states[s] for s in np.unique(records.first_state)}
    named = [each for each in states if _NOT_SEEN.fullmatch(each)]
    named += [each for each in states if _PERHAPS_NOT_SEEN.fullmatch(each) and each not in marked_in]
    if not (is_never_missed or named):
        return
    evidence = "Hardly any animal is ever missed." if is_never_missed else "It is read as a state."
    if len(states) == 1:
        question = f"Does a code other than 0 mean not seen? {evidence} If so, add --recode CODE=0."
        yield asking("misses", question, is_fatal=True)
        return
    ends = records.codes[:, np.flatnonzero(is_sampled)[[0, -1]]].ravel()
    code = (named or [states[int(tally(ends, records.counts.repeat(2), len(states) + 1)[1:].argmax())]])[0]
    question = f"Does the code {quoted(code)} mean not seen? {evidence}"
    yield asking("misses", question, Suggestion({"recode": {code: "0"}}), is_fatal=True)


def _flags(records: Records, labels: Labels, origin: Origin) -> Iterator[Doubt]:
    """Columns of 0 and 1 for the sexes or other groups, at either end of the occasions."""
    if records.counts.sum() < 2 * _ENOUGH or labels.occasions != numbered(records.n_occasions):
        return
    for k in range(2, min(_FEW, records.n_occasions - 3) + 1) if origin.format == "wide" else ():
        for end, seen in (("last", records.seen[:, -k:]), ("first", records.seen[:, :k])):
            if (seen.sum(axis=1) == 1).all() and seen.any(axis=0).all():
                question = (
                    f"Are the {end} {k} occasions the columns of some groups? Every animal has a 1 in just "
                    "one of them. If so, name the occasions with --columns."
                )
                yield asking("flags", question)
                return


def _counts(records: Records, labels: Labels, origin: Origin) -> Iterator[Doubt]:
    """Small numbers, ever rarer, with no tendency to stay."""
    if len(numbers := _numbers(labels)) < 2 or numbers.min() != 1:
        return
    captures = _captures_by_state(records, labels)[np.argsort(numbers)]
    gets_rarer = (np.diff(captures) < 2 * np.sqrt(captures[1:] + captures[:-1])).all()
    if not gets_rarer or captures[-1] > captures[0] / 3 or captures[1:].sum() < _FEW:
        return
    row, before, now = successive_states(records)
    pairs = np.zeros((len(numbers) + 1, len(numbers) + 1))
    np.add.at(pairs, (before, now), records.counts[row])
    if pairs.sum() < _ENOUGH / 2 or np.count_nonzero(pairs.sum(axis=1)) < 2:
        return
    by_chance = pairs.sum(axis=0) @ pairs.sum(axis=1) / pairs.sum() ** 2
    if abs(pairs.trace() / pairs.sum() - by_chance) < _NO_TENDENCY * (1 - by_chance):
        question = (
            f"Do the codes {listing(labels.states, 6)} count sightings? They are read as states, but they "
            "get ever rarer, and an animal has no tendency to keep its own."
        )
        yield asking("counts", question, Suggestion({"collapse_states": True}))


def _recaptures(records: Records, labels: Labels, origin: Origin) -> Iterator[Doubt]:
    animals, again = int(records.counts.sum()), int(records.counts[records.reencounters > 0].sum())
    share = _HARDLY_ANY if again < _FEW else _HARDLY_ANY / 5  # Tagged fish may return at 1 in 200.
    if animals >= 2 * _ENOUGH and again <= share * animals and not labels.has_deaths:
        question = (
            f"Is each row or history really one animal? Of {animals:,}, {again or 'none'} "
            f"{'were' if again > 1 else 'was'} seen on a second occasion. Check the id and the occasions."
        )
        yield asking("recaptures", question, is_fatal=again < _FEW)


def _robust(records: Records, labels: Labels, origin: Origin) -> Iterator[Doubt]:
    """It is asked only while nothing says when the occasions were."""
    if labels.timing.unit != UNDATED or labels.sources or labels.has_deaths:
        return
    question, evidence = (
        "Is this a robust design, with several visits in each period?",
        "The file mentions one.",
    )
    if visits := closed_runs(records, is_expected=origin._is_called_robust):
        intervals = tuple(float(t % visits == 0) for t in range(1, records.n_occasions))
        evidence = f"Animals are lost between runs of {visits} occasions, and hardly within them."
        yield asking(
            "robust", f"{question} {evidence}", Suggestion({"intervals": intervals}, "for a robust design")
        )
    elif origin._is_called_robust:
        yield asking("robust", f"{question} {evidence} If so, give --intervals with a 0 between its visits.")


def _deaths(records: Records, labels: Labels, origin: Origin) -> Iterator[Doubt]:
    if records.dead is None:
        return
    had_time = (records.dead >= 0) & (records.first < len(labels.intervals) - 1)
    if (found := records.counts[had_time].sum()) >= _ENOUGH and (records.dead == records.first)[
        had_time
    ].all():
        question = (
            f"Do the dead bear the date of their marking, and not of their finding? All {found:,} that could "
            "have been found later were found in their first interval, so later survival cannot be estimated."
        )
        yield asking("deaths", question, is_fatal=True)


def _search(records: Records, labels: Labels, origin: Origin) -> Iterator[Doubt]:
    """Live-dead pairs have a last D even if nobody looked, and its zeros then pass for a lack of deaths."""
    size, intervals = records.n_occasions, labels.intervals
    if records.dead is None or len(intervals) != size or records.dead.max() >= size - 1:
        return
    if (due := deaths_due_last(records) * min(1.0, intervals[-1] / max(intervals[-2:]))) >= _FEWEST_DUE:
        lengths = [
            round(abs(end - start), 9) for start, end in pairwise(labels.file_times or labels.timing.times)
        ]
        question = (
            "Did the search for the dead end with the last occasion? No animal was found dead after it, "
            f"though about {due:,.0f} were due, which biases the estimates."
        )
        yield asking("search", question, Suggestion({"intervals": (*lengths, 0.0)}))


def warnings_about_states(records: Records, labels: Labels) -> list[str]:
    """These are no misreadings, but may not be what the user wants."""
    captures, warnings = _captures_by_state(records, labels), []
    few = max(2, min(10, captures.sum() / 100))
    by_state = zip(labels.states, captures.tolist(), strict=True)
    if rare := [f"{quoted(state)} ({count_of(int(n), 'capture')})" for state, n in by_state if n <= few]:
        warnings.append(
            f"Rare state {listing(rare)}. If it is a typing error or a count of captures, correct it or add "
            "--collapse-states."
        )
    if unknown := [quoted(each) for each in labels.states if each.casefold() in _UNKNOWN]:
        warnings.append(
            f"The state {listing(unknown)} is treated as a real state. If it means unknown, that biases the "
            "moves and the rates by state. With --collapse-states it does no harm."
        )
    return warnings
