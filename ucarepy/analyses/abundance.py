"""Closed populations: tests of equal catchability, and abundance with and without heterogeneity."""

from collections.abc import Sequence
from dataclasses import dataclass

from ucarepy.data.histories import Histories, labels_of, records_of, require_single_state
from ucarepy.data.records import Records
from ucarepy.diagnostics.closed.cochran import cochran_test
from ucarepy.diagnostics.closed.gamma import closed_gamma_tests
from ucarepy.diagnostics.likelihood_ratio import boundary_test
from ucarepy.diagnostics.rows import Row
from ucarepy.errors import InputError
from ucarepy.models.core.estimates import ModelFit, ranked
from ucarepy.wording import count_of

# White and Cooch (2017) found N biased and skewed with 5 occasions and a median p of 0.1 or 0.2.
_FEW_OCCASIONS = 5
_LOW_CHANCE_OF_CAPTURE = 0.7
_MOST_PARAMETERS = 1_000


@dataclass(frozen=True)
class ClosedAnalysis:
    histories: Histories
    permutations: int | None
    seed: int
    tests: list[Row]
    models: tuple[ModelFit, ...]
    """Best first."""
    warnings: list[str]


def closed_tests(records: Records, groups: Sequence[str], permutations: int | None, seed: int) -> list[Row]:
    """The tests of equal catchability. They need whole histories, so they leave out animals removed early."""
    records = records.take(~records.lost | (records.last == records.n_occasions - 1))
    return closed_gamma_tests(records, groups, permutations, seed) + cochran_test(records, groups)


def analyse_closed(histories: Histories, permutations: int | None, seed: int) -> ClosedAnalysis:
    from ucarepy.models.closed.huggins import CLOSED_MODELS, fit_huggins  # Imports scipy.optimize.

    require_single_state(histories, "closed")
    timing = labels_of(histories).timing
    if timing.is_robust and len(periods := timing.primary_periods) > 1:
        first, last = (histories.occasions[periods[0][end]] for end in (0, -1))
        raise InputError(
            f"this is a robust design, which is closed only within each of its {len(periods)} primary "
            "periods",
            f"Choose one, as with --select-occasions {first}:{last}.",
        )
    records = records_of(histories)
    if not (records.captures > 1).any():
        raise InputError("no animal was recaptured", "Abundance cannot be estimated without recaptures.")
    if records.n_groups * records.n_occasions > _MOST_PARAMETERS:
        raise InputError(
            f"model Mt would have over {_MOST_PARAMETERS:,} parameters",
            "Add --pool-groups or --select-groups.",
        )
    filled = histories.select_groups(
        [name for name, n in zip(histories.groups, records.by_group(), strict=True) if n]
    )
    # With two occasions, three kinds of history cannot support a random effect as well.
    names = CLOSED_MODELS if records.n_occasions > 2 else CLOSED_MODELS[:2]
    fits = {name: fit_huggins(records_of(filled), labels_of(filled), name) for name in names}
    tests = closed_tests(records, histories.groups, permutations, seed)
    tests += [boundary_test("sigma", fits[name[:2]], fits[name]) for name in names[2:]]
    models = ranked(list(fits.values()))
    warnings = [*histories.origin.warnings, *_reliability(histories, fits.get("M0RE"))]
    warnings += models[0].warnings() + [model.warnings()[0] for model in models[1:] if not model.converged]
    if models[0]._dispersion:
        warnings += models[0]._dispersion.warnings(labels_of(filled))
    return ClosedAnalysis(histories, permutations, seed, tests, models, warnings)


def _reliability(histories: Histories, with_effect: ModelFit | None) -> list[str]:
    size, warnings = len(histories.occasions), []
    if histories.losses:
        warnings.append(
            f"{count_of(histories.losses, 'animal')} lost on capture count in N, up to their removal. "
            "They are left out of gamma and Cochran's Q, and Fletcher's ĉ is not computed."
        )
    if with_effect is None:
        return [
            *warnings,
            "Two occasions cannot show heterogeneity: M0RE and MtRE are not fitted, and N is unreliable.",
        ]
    p = min(row.estimate or 0 for row in with_effect.estimates if row.parameter == "p")
    if size < _FEW_OCCASIONS or 1 - (1 - p) ** size < _LOW_CHANCE_OF_CAPTURE:
        warnings.append(
            f"N is unreliable with so few occasions or so low a capture probability ({size} "
            "occasions, median "
            f"p = {p:.2f}): White and Cooch (2017) found it skewed, and often far too large, with a "
            "random effect."
        )
    return warnings
