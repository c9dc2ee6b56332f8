"""Where histories came from, and what was done to them on the way."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from ucarepy.data.plausibility.doubt import KINDS, Doubt

EMPTY_OCCASIONS = "with no capture kept; see --drop-empty-occasions."
"""The end of a warning that is withdrawn once those occasions are gone."""


@dataclass(frozen=True)
class Fieldwork:
    """The dates of a study, and how they were cut into occasions."""

    days: tuple[int, ...]
    """Distinct and in order, counted from year 1."""
    captures: tuple[int, ...]
    occasions: tuple[str, ...]
    """The label of each day's."""
    clusters: tuple[int, ...] = ()
    """Of each day, if the occasions cut through them."""

    def clusters_in(self, occasions: Sequence[str]) -> tuple[frozenset[int], ...]:
        found = defaultdict(set)
        for label, cluster in zip(self.occasions, self.clusters, strict=False):
            found[label].add(cluster)
        return tuple(frozenset(found[label]) for label in occasions)


@dataclass(frozen=True)
class Origin:
    """How a study was read. Every report starts with this, so that a misreading shows."""

    name: str = "histories"
    format: str = "arrays"
    path: str | None = None
    """Absolute, if it was a file."""
    sha256: str | None = None
    notes: tuple[str, ...] = ()
    """Which columns became what, then each transform, as short phrases."""
    set_aside: tuple[str, ...] = ()
    """Columns of the file that the tests do not use. They are kept as covariates."""
    warnings: tuple[str, ...] = ()
    arguments: tuple[str, ...] = ()
    """The command-line words that read the same histories again, where they are known."""
    doubts: Mapping[str, str] = field(default_factory=dict, hash=False)
    """Those of the warnings that put a verdict in doubt, by their kind: such as "cuts", "species" or
    "misses".
    """
    fieldwork: Fieldwork | None = None

    _clusters: tuple[frozenset[int], ...] = ()
    """Those of `fieldwork` in each occasion, as the transforms have left them."""
    _raised: tuple[Doubt, ...] = ()
    """The same doubts in full, the most basic first."""
    _dismissed: tuple[str, ...] = ()
    """The kinds that the user has ruled out."""
    _is_called_robust: bool = False
    _is_collapsed: bool = False
    """Whether a 1 may stand for other codes of the file."""

    @property
    def _is_meaningless(self) -> bool:
        return any(each.is_fatal for each in self._raised)

    def _following(self, runs: Sequence[Sequence[int]], intervals: Sequence[float]) -> "Origin":
        """The doubt about the cuts goes if none is left within a cluster, or only one cluster is left."""
        if "cuts" not in self.doubts:
            return self
        clusters = tuple(frozenset[int]().union(*(self._clusters[t] for t in run)) for run in runs)
        periods = [set(clusters[0])]
        for each, interval in zip(clusters[1:], intervals, strict=True):
            periods += [set()] * bool(interval)
            periods[-1] |= each
        left = set[int]().union(*periods)
        return (
            replace(self, _clusters=clusters)
            if 1 < len(left) < sum(map(len, periods))
            else self._settled("cuts")
        )

    def _doubting(self, doubt: Doubt) -> "Origin":
        if doubt.kind in self._dismissed:
            return self
        rest = self._settled(doubt.kind)
        return rest._with([*rest._raised, doubt], (*rest.warnings, doubt.message))

    def _settled(self, kind: str) -> "Origin":
        """Without a doubt that a transform has removed."""
        warnings = tuple(each for each in self.warnings if each != self.doubts.get(kind))
        return self._with([each for each in self._raised if each.kind != kind], warnings)

    def _with(self, raised: Sequence[Doubt], warnings: tuple[str, ...]) -> "Origin":
        raised = tuple(sorted(raised, key=lambda each: KINDS.index(each.kind)))
        doubts = {each.kind: each.message for each in raised}
        return replace(self, warnings=warnings, doubts=doubts, _raised=raised)
