"""The questions that need the rows of a table of captures, or a table's other columns."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ucarepy.arrays import Bools, Ints, distinct_rows
from ucarepy.data.covariates import Covariate
from ucarepy.data.numerals import NO_VALUE
from ucarepy.data.plausibility.doubt import Doubt, asking
from ucarepy.errors import Suggestion
from ucarepy.wording import count_of, listing, quoted

DEAD = frozenset({"DEAD", "DIED", "D"})
RECOVERED = frozenset({"RECOVERED", "RECOVERY", "FOUND DEAD", "SHOT", "KILLED", "HARVESTED", "MORTALITY"})
_SEXES = {"M": 0, "MALE": 0, "F": 1, "FEMALE": 1}
_SPECIES = re.compile(
    r"species([ _.-]?(code|name|id))?|spp?\.?|taxon|esp[eè]ce|especie|art|soort"
    r"|(common|scientific|latin)[ _.-]?name"
)
_TIME = re.compile(
    r"(?i)(19|20)\d\d([-/.].*)?|\d\d?[-/. ]\w+[-/. ]\d{2,4}|(survey|visit|day|occ\w*|session|week)[ _]?\d+"
)
_FEW, _OFTEN, _SELDOM = 5, 0.2, 0.05
"""Animals; and the shares of those caught again in which a column changes too often, or only by slips."""
_MOST_PLACEHOLDERS, _FAR_MORE = 3, 5
_FINER = {"year": ("visit", "month"), "month": ("visit", "week"), "week": ("visit", "day")}
_LONGEST_SEASON = {"year": 200, "month": 16, "week": 4}
"""In days. Fieldwork that fills no more of each period is one occasion, however seldom animals return."""


@dataclass(frozen=True)
class Rows:
    """Each is a capture. Columns have the names by which options know them, and are texts."""

    identity: Covariate
    animal: Ints
    occasion: Ints
    moment: Ints
    others: Sequence[Covariate]
    """The columns that the reading has not used."""
    period: str | None
    marks_deaths: bool


def doubts_about_rows(rows: Rows) -> Iterator[Doubt]:
    for question in (_placeholder, _dead_rows, _shared_ids, _coarse_periods):
        yield from question(rows)


def _holds(column: Covariate, words: Iterable[str]) -> Bools:
    return np.isin([text.upper() for text in column.texts or ()], list(words))[column.cells.astype(np.int64)]


def _placeholder(rows: Rows) -> Iterator[Doubt]:
    """It is on far more rows than any animal, or is a word among numbers."""
    counts = np.bincount(rows.identity.cells, minlength=len(texts := rows.identity.texts or []))
    if len(counts) <= 10:
        return
    busiest = np.argsort(-counts, kind="stable")[:200]
    most, has_digits = counts[busiest], np.array([bool(re.search("[0-9]", texts[i])) for i in busiest])
    ends = [
        k
        for k in range(1, _MOST_PLACEHOLDERS + 1)
        if most[k - 1] >= _FAR_MORE * most[k] > 0 and most[k - 1] > _FEW
    ]
    is_odd = np.arange(len(busiest)) < max(ends, default=0)
    if (~has_digits).sum() <= _MOST_PLACEHOLDERS:
        is_odd |= ~has_digits & (most >= 2)
    if names := [texts[i] for i in busiest[is_odd]]:
        question = (
            f"Does the id {listing(map(quoted, names), last='or')} stand for unmarked animals, or for none? "
            f"It is on {count_of(int(most[is_odd].sum()), 'row')}."
        )
        if name := rows.identity.name:
            yield asking("id", question, Suggestion({"where": [f"{name}!={each}" for each in names]}))
        else:
            yield asking("id", f"{question} If so, write NA.")


def _dead_rows(rows: Rows) -> Iterator[Doubt]:
    """A bare D counts only if hardly any row follows it."""
    for column in () if rows.marks_deaths else (each for each in rows.others if len(each.texts or ()) <= 30):
        if not (is_dead := _holds(column, DEAD | RECOVERED)).any() or is_dead.all():
            continue
        died = np.full(rows.animal.max() + 1, rows.moment.max())
        np.minimum.at(died, rows.animal[is_dead], rows.moment[is_dead])
        revived = len(np.unique(rows.animal[rows.moment > died[rows.animal]]))
        is_plain = _holds(column, (DEAD | RECOVERED) - {"D"}).any()
        is_last_word = is_plain or (is_dead.sum() >= _FEW and len(np.unique(column.cells)) <= 3)
        # A column that gives each animal's fate on all its rows says nothing of any one row.
        had_time = is_dead & (rows.occasion < rows.occasion.max())
        if is_last_word and had_time.any() and revived <= _SELDOM * had_time.sum():
            yield asking(
                "dead",
                f"Are the {count_of(int(is_dead.sum()), 'row')} that {quoted(column.name)} calls dead no "
                "live releases? They were read as such.",
                Suggestion({"recovered": column.name}, "if they were found dead"),
                Suggestion({"dead": column.name}, "if they died on capture"),
            )
            return


def _changing(animal: Ints, values: Ints) -> tuple[int, int]:
    """The animals with several values; and those with several rows."""
    some = np.zeros(animal.max(initial=0) + 1, dtype=values.dtype)
    some[animal] = values
    return int(np.count_nonzero(np.bincount(animal[values != some[animal]]))), int(
        (np.bincount(animal) > 1).sum()
    )


def _shared_ids(rows: Rows) -> Iterator[Doubt]:
    """The sex changes within an id; or another column that recurs does, and each of its values has one id."""
    animals, finer = int(rows.animal.max()) + 1, []
    for column in (each for each in rows.others if len(each.texts or ()) > animals):
        is_known = ~_holds(column, NO_VALUE)
        animal, mark = rows.animal[is_known], column.cells[is_known]
        (wandering, again), recurring = _changing(mark, animal), _changing(mark, rows.occasion[is_known])[0]
        changed, recaught = _changing(animal, mark)
        if recurring >= _FEW and wandering <= _SELDOM * again and changed >= max(_FEW, _OFTEN * recaught):
            finer.append((column.name, changed, [Suggestion({"id": column.name})]))
    for column in (each for each in rows.others if 1 < len(each.texts or ()) <= 8):
        sex = np.array([_SEXES.get(text.upper(), -1) for text in column.texts or ()])[column.cells]
        is_known = sex >= 0
        changed, recaught = _changing(rows.animal[is_known], sex[is_known])
        if is_known.mean() > 0.5 and changed >= max(_FEW, _OFTEN * recaught):
            finer.append((column.name, changed, list(_with_another_column(rows, column, sex))[:1]))
    for name, changed, readings in finer[:1]:
        question = f"Does one id name several animals? For {changed:,} of them, {quoted(name)} changes."
        yield asking("shared", question, *readings)


def _with_another_column(rows: Rows, changing: Covariate, sex: Ints) -> Iterator[Suggestion]:
    """Such as the site, within which the ids do name one animal each."""
    for column in rows.others if rows.identity.name else ():
        if column is not changing and len(column.texts or ()) < len(sex) / 20:
            animal = distinct_rows([rows.animal, column.cells], len(sex))[1]
            changed, recaught = _changing(animal[sex >= 0], sex[sex >= 0])
            if changed < _SELDOM * recaught:
                yield Suggestion({"id": f"{rows.identity.name},{column.name}"})


def _coarse_periods(rows: Rows) -> Iterator[Doubt]:
    """Many sightings in a season are usual, so it also takes few animals to be seen in two."""
    if rows.period not in _FINER:
        return
    animals = int(rows.animal.max()) + 1
    if _changing(rows.animal, rows.occasion)[0] > _OFTEN * animals:
        return
    days_used, example = np.unique(rows.moment, return_index=True)
    by_occasion = np.split(days_used, np.flatnonzero(np.diff(rows.occasion[example])) + 1)
    if np.median([np.ptp(each) for each in by_occasion]) <= _LONGEST_SEASON[rows.period]:
        return
    cells, days = (
        len(distinct_rows([rows.animal, each], len(each))[0]) for each in (rows.occasion, rows.moment)
    )
    if days - cells >= max(2 * (cells - animals), 4 * _FEW):
        question = (
            f"Is a {rows.period} too long for an occasion? Of {days - animals:,} recaptures, "
            f"{days - cells:,} fall within one, and are lost."
        )
        finer = [Suggestion({"period": each, "year_starts": None}) for each in _FINER[rows.period]]
        yield asking("period", question, *finer)


def doubts_about_shape(columns: Sequence[Covariate], rows: int, occasions: Sequence[str]) -> Iterator[Doubt]:
    """Of a table with more occasions than rows, in which it is the rows that bear the times."""
    if not 2 < rows <= len(occasions) or any(_TIME.fullmatch(each) for each in occasions):
        return
    for column in columns:
        if len(texts := column.texts or ()) == rows and all(map(_TIME.fullmatch, texts)):
            question = (
                f"Is each row an occasion, and each column an animal? {quoted(column.name)} has a time for "
                f"each of the {rows} rows. If so, transpose the table."
            )
            yield asking(
                "transposed",
                question,
            )
            return


def doubts_about_columns(columns: Iterable[Covariate]) -> Iterator[Doubt]:
    for column in (each for each in columns if _SPECIES.fullmatch(each.name.casefold())):
        texts, rows = column.texts or [], np.bincount(column.cells)
        named = [texts[i] for i in np.argsort(-rows, kind="stable") if texts[i].upper() not in NO_VALUE]
        if len({name.casefold() for name in named}) > 1:
            question = f"Are several species pooled ({listing(named, 5)})? That can mimic heterogeneity."
            readings = Suggestion({"by": column.name}), Suggestion({"where": f"{column.name}={named[0]}"})
            yield asking("species", question, *readings)
            return
