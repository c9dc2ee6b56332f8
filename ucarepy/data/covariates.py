"""A covariate as the file spelled it. It is read as numbers or categories only when a model asks for it."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ucarepy.arrays import Array, Floats, Ints
from ucarepy.data.labels import Labels, natural_order
from ucarepy.data.numerals import NO_VALUE, DoubtfulNumberError, looks_numeric, numbers_in
from ucarepy.errors import InputError
from ucarepy.wording import quoted

UNNAMED = "cov"
"""Covariates with no heading are cov1, cov2, ..."""


@dataclass(frozen=True)
class Factor:
    """A column of categories. The first level is the reference, and a code of -1 is missing."""

    codes: Ints
    levels: tuple[str, ...]


Values = Floats | Factor
"""NaN is a missing number."""


def raw(values: Values) -> Floats | Ints:
    return values.codes if isinstance(values, Factor) else values


def take(values: Values, rows: Array | tuple[Array, Array]) -> Values:
    return Factor(values.codes[rows], values.levels) if isinstance(values, Factor) else values[rows]


def is_missing(values: Values) -> Array:
    return values.codes < 0 if isinstance(values, Factor) else np.isnan(values)


@dataclass(frozen=True, eq=False)
class Covariate:
    """Either numbers, or each row's place among the distinct `texts`."""

    name: str
    cells: Array
    texts: Sequence[str] | None = None
    lines: Ints | None = None
    case: str | None = None
    """Whether categories that differ only in letter case are the same, as `--case` says."""
    levels: tuple[str, ...] | None = None
    """If the source says that these are categories, whatever they look like: those it lists, in its order."""
    file: str | None = None
    """If it is not the study's own, to which alone `--case` applies."""

    def take(self, rows: Array | slice) -> "Covariate":
        return replace(self, cells=self.cells[rows], lines=None if self.lines is None else self.lines[rows])

    def spelled(self) -> tuple[list[str], Ints]:
        """The distinct texts, and each row's place among them."""
        if self.texts is not None:
            used, place = np.unique(self.cells, return_inverse=True)
            return [self.texts[i] for i in used.tolist()], place
        numbers, place = np.unique(self.cells.astype(np.float64), return_inverse=True)
        return ["NA" if np.isnan(x) else repr(x).removesuffix(".0") for x in numbers.tolist()], place

    @cached_property
    def values(self) -> Values:
        """Numbers, or else categories. A word among numbers is more likely a slip than a category."""
        if self.texts is None:
            return self.cells.astype(np.float64)
        texts, place = self.spelled()
        known = np.array([text.upper() not in NO_VALUE for text in texts])
        numeric = np.array([looks_numeric(text) for text in texts])
        given = [text for text, is_known in zip(texts, known, strict=True) if is_known]
        if self.levels is not None or 2 * numeric[place].sum() < known[place].sum():
            return self._categories(texts, given, place)
        numbers = np.full(len(texts), np.nan)
        try:
            numbers[known] = numbers_in(given)
        except DoubtfulNumberError as error:
            raise InputError(
                f"{quoted(error.text)} under {self.name} {error.doubt}",
                "Write plain numbers such as 1210.5, or NA.",
                self._line_of(place == texts.index(error.text)),
                self.file,
            ) from None
        return numbers[place]

    def _categories(self, texts: list[str], given: list[str], place: Ints) -> Factor:
        try:
            level_of = levels_of(given, self.case)
        except CaseClashError as clash:
            one, other = clash.args
            refusal = refuse_case(one, other, self._line_of(place == texts.index(other)))
            if self.file:
                raise InputError(
                    refusal.cause, "Spell them alike, or rename one.", refusal.line, self.file
                ) from None
            raise refusal from None
        levels = in_level_order(level_of.values(), [level_of.get(text, text) for text in self.levels or ()])
        code = {level: i for i, level in enumerate(levels)}
        return Factor(np.array([code[level_of[t]] if t in level_of else -1 for t in texts])[place], levels)

    def _line_of(self, rows: Array) -> int | None:
        return None if self.lines is None else int(self.lines[rows].min())


def in_level_order(texts: Iterable[str], declared: Iterable[str] = ()) -> tuple[str, ...]:
    """The declared levels, unused ones too as in R; then the other texts in natural order."""
    listed = [level for level in declared if level.upper() not in NO_VALUE]
    return tuple(dict.fromkeys([*listed, *sorted(set(texts), key=natural_order)]))


class CaseClashError(ValueError):
    """Its arguments are two texts that differ only in letter case."""


def cannot_clash(texts: Collection[str], case: str | None) -> bool:
    """A quick proof that each text is a level of its own."""
    joined = "".join(texts)
    if case == "keep" or not joined.isascii():
        return case == "keep"
    return joined in (joined.upper(), joined.lower()) or len(set(map(str.lower, texts))) == len(texts)


def levels_of(texts: Collection[str], case: str | None) -> dict[str, str]:
    """The spelling that stands for each text."""
    if cannot_clash(texts, case):
        return dict(zip(texts, texts, strict=True))
    spelling: dict[str, str] = {}
    level_of = {}
    for text in sorted(texts):
        level_of[text] = spelling.setdefault(unicodedata.normalize("NFKC", text).casefold(), text)
        if level_of[text] != text and case is None:
            raise CaseClashError(level_of[text], text)
    return level_of


def refuse_case(one: str, other: str, line: int | None) -> InputError:
    return InputError(
        f"{quoted(one)} and {quoted(other)} differ only in letter case",
        "Add --case ignore if they mean the same, or --case keep if they do not.",
        line,
    )


def time_varying(names: Collection[str], labels: Labels) -> Mapping[str, list[str | None]]:
    """Columns such as mass1, mass2, ... as one covariate: its column on each occasion, if it has one.

    They are numbered by the labels or the positions of the file's occasions, and may lack the first or the
    last. Where both numberings fit, as after time is reversed, the columns' own order decides.
    """
    in_file = labels.file_occasions or labels.occasions
    sources = labels.sources or [(t,) for t in range(len(in_file))]
    series: dict[str, dict[str, str]] = {}
    for name in names:
        if (found := re.fullmatch(r"(.*?[^0-9._])[._]?([0-9]+)", name)) and found[1] not in (*names, UNNAMED):
            series.setdefault(found[1], {})[found[2].lstrip("0")] = name
    columns = {}
    for stem, by_number in series.items():
        readings = []
        for numbers in (
            [re.sub("^[^0-9]*0*", "", label) for label in in_file],
            map(str, range(1, len(in_file) + 1)),
        ):
            each = [by_number.get(number) for number in numbers]
            if None not in each[1:-1] and len(each) - each.count(None) == len(by_number) >= max(
                2, len(each) - 1
            ):
                readings.append(each)
        in_order = [each for each in readings if list(filter(None, each)) == list(by_number.values())]
        for each in (in_order or readings)[:1]:
            columns[stem] = [each[run[0]] for run in sources]
    return columns
