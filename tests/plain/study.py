"""A study as a field notebook has it: a list of occasions, and a record for each animal."""

from dataclasses import dataclass

MISSED, NOT_SAMPLED = "0", "."


@dataclass(frozen=True)
class Occasion:
    label: str
    time: float
    rain: float | None = None  # A covariate of the occasion.


@dataclass(frozen=True)
class Animal:
    history: tuple[str, ...]  # For each occasion a state, MISSED or NOT_SAMPLED.
    marked: Occasion  # Its first capture in the file, even if a transform has since erased that.
    lost: bool = False  # Not released at its last capture.
    group: str = "1"
    traits: tuple[tuple[str, str | float | None], ...] = ()  # The --by columns and constant covariates.
    mass: tuple[float, ...] = ()  # A covariate with a value on each occasion.
    found_dead: int | None = None  # In the interval that starts on this occasion.

    def seen(self, occasion):
        return self.history[occasion] not in (MISSED, NOT_SAMPLED)

    def sampled(self, occasion):
        return self.history[occasion] != NOT_SAMPLED

    @property
    def captures(self):
        return [occasion for occasion in range(len(self.history)) if self.seen(occasion)]

    @property
    def first(self):
        return self.captures[0]

    @property
    def last(self):
        return self.captures[-1]

    @property
    def end(self):
        """The last occasion on which it could have been caught."""
        return self.last if self.lost else len(self.history) - 1

    @property
    def releases(self):
        """The captures after which it could have been caught again."""
        return [occasion for occasion in self.captures if occasion < self.end]


@dataclass(frozen=True)
class Study:
    occasions: tuple[Occasion, ...]
    animals: tuple[Animal, ...]
    dated: bool = False  # The times are years or were given; otherwise the occasions are only numbered.
    left_out: tuple = ()  # Occasions on which animals may still have been marked.
    watched_until: float | None = None  # With dead recoveries, the time at which the search for them ends.

    @property
    def labels(self):
        return [occasion.label for occasion in self.occasions]

    @property
    def states(self):
        return sorted({code for animal in self.animals for code in animal.history} - {MISSED, NOT_SAMPLED})

    @property
    def groups(self):
        return sorted({animal.group for animal in self.animals})

    @property
    def intervals(self):
        return [self.interval(start) for start in range(len(self.occasions) - 1)]

    def interval(self, start):
        return self.end_of(start) - self.occasions[start].time

    def end_of(self, start):
        """When the interval that starts on this occasion is over."""
        return self.occasions[start + 1].time if start + 1 < len(self.occasions) else self.watched_until

    def is_new(self, animal):
        """Whether the first capture left in its history is at its time of marking."""
        return self.occasions[animal.first].time == animal.marked.time
