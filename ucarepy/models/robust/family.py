"""The family of the robust design."""

from collections.abc import Collection
from dataclasses import replace
from functools import partial
from itertools import product

import numpy as np

from ucarepy.arrays import Bools, Floats
from ucarepy.data.histories import Histories, labels_of, records_of
from ucarepy.data.periods import with_visits_in_records
from ucarepy.data.records import stack
from ucarepy.errors import InputError
from ucarepy.models.cjs import identifiability
from ucarepy.models.cjs.family import CJS
from ucarepy.models.cjs.model import open_layout
from ucarepy.models.core.design.design_data import Kinds, Layout
from ucarepy.models.core.design.fixes import Fix
from ucarepy.models.core.design.names import Names
from ucarepy.models.core.design.predictor import CONSTANT
from ucarepy.models.core.estimates import Estimate, criterion, number_of_animals
from ucarepy.models.core.family import Fit
from ucarepy.models.core.request import Request
from ucarepy.models.core.study import Study
from ucarepy.models.core.uncertainty import Uncertainty
from ucarepy.models.robust.checks import RobustChecks, with_drawn_visits
from ucarepy.models.robust.likelihood import RobustLikelihood
from ucarepy.models.robust.model import RobustModel
from ucarepy.models.robust.presence import Presence
from ucarepy.models.segments.likelihood import OpenLikelihood
from ucarepy.wording import shell_line

_PROBES_PER_PARAMETER, _SEVERAL = 12, 3


class Robust(CJS):
    title = "robust-design"
    likelihood = staticmethod(RobustLikelihood)
    checks = RobustChecks()

    def study(self, histories: Histories, request: Request) -> Study:
        """Every animal counts, even one first caught in the last period."""
        study = super().study(with_visits_in_records(histories), request)
        return replace(study, histories=histories, records=study.animals.records)

    def model(self, study: Study, request: Request) -> RobustModel:
        is_visit, intervals = study.animals.labels.is_visit, study.records.n_occasions - 1
        between = replace(open_layout(intervals + 1), cohorts=intervals)
        of_absence = replace(between, axes={**between.axes, "caught": 1, "mixture": 1})
        layouts = {"phi": between, "p": _layout_of_capture(is_visit)}
        if request.absences in ("random", "markov"):
            layouts["leave"] = of_absence
        if request.absences == "markov":
            if intervals < 2:
                raise InputError("Markovian absences need three primary periods", "Use --absences none.")
            layouts["stay_away"] = replace(of_absence, allowed=(np.arange(intervals) > 0)[:, None, None])
        for name in layouts.keys() & {"leave", "stay_away"}:
            if (formula := getattr(request, name)) and "caught" in study.names.used([formula], "design"):
                raise InputError(f"{name} cannot use caught", "It is for --p and --phi.")
        rates = {name: study.predictor(name, getattr(request, name), each) for name, each in layouts.items()}
        of_animal = partial(study.predictor, layout=replace(between, cohorts=intervals + 1))
        return self.with_one_hidden_effect(
            RobustModel(
                rates["phi"],
                rates["p"],
                leave=rates.get("leave"),
                stay_away=rates.get("stay_away"),
                transients=request.transients,
                trap=request.trap,
                heterogeneity=request.heterogeneity,
                intervals=np.array(study.animals.labels.timing.intervals),
                tau=CONSTANT if request.tau is None else study.predictor("tau", request.tau, between),
                sigma=CONSTANT if request.sigma is None else of_animal("sigma", request.sigma),
                is_visit=is_visit,
                unsampled=study.animals.unsampled,
                unsampled_visits=study.animals.unsampled_visits,
            )
        )

    def probe(self, likelihood: OpenLikelihood) -> tuple[Floats, OpenLikelihood]:
        """The histories of the CJS model's probe, as often as it takes, with captures on random visits."""
        point, between = identifiability.probe(likelihood)
        model, records = between.model, between.records
        assert isinstance(model, RobustModel)
        records = stack(
            [records] * (1 + _PROBES_PER_PARAMETER * model.p.size // len(records)), records.n_groups
        )
        plain = replace(model, heterogeneity=None)
        drawn = with_drawn_visits(
            records,
            plain,
            np.zeros(plain.size),
            np.zeros(len(records), dtype=np.int64),
            np.random.default_rng(0),
        )
        return point, RobustLikelihood(drawn, model)

    def derived(self, study: Study, likelihood: OpenLikelihood, uncertainty: Uncertainty) -> list[Estimate]:
        """The number present in each period with a capture: in all and, if there are several, by group."""
        assert isinstance(likelihood, RobustLikelihood)
        if study.animals.left_out:
            return []
        labels, point, presence = study.animals.labels, uncertainty.optimum.point, Presence(likelihood)

        def sizes(at: Floats) -> Floats:
            return presence.sizes(at).ravel()

        by_chance, caught = (
            presence.sampling_variances(point).ravel(),
            presence.residents_caught(point).ravel(),
        )
        errors = np.sqrt((by_chance + uncertainty.errors_of_numbers(sizes) ** 2) * study.request.c_hat)
        places = product(
            [None, *labels.groups] if labels.groups[1:] else [None], enumerate(labels.occasions, 1)
        )
        is_known = uncertainty.structure.identifies(sizes) & _is_whole(likelihood).ravel()
        values = zip(caught, sizes(point), errors, is_known, strict=True)
        return [
            number_of_animals(Estimate("N", group=group, occasion=t, occasion_label=label), *each)
            for (group, (t, label)), each in zip(places, values, strict=False)
            if each[0]
        ]

    def warnings(self, study: Study, fits: Collection[Fit]) -> list[str]:
        best, found = min(fits, key=lambda fit: criterion(fit.summary)), []
        assert isinstance(best.likelihood, RobustLikelihood)
        model, size, groups = best.likelihood.model, study.records.n_occasions, study.histories.groups
        is_free_to_be_zero = model.p.n_fixed >= model.is_visit.sum() or model.unsampled is not None
        fixes = [] if is_free_to_be_zero else [each.text for each in fixes_of_empty_visits(study.histories)]
        due = self.checks.expected(best.likelihood, best.point)[1].sum(axis=1)[:, :size]
        is_missed = (study.records.caught() == 0) & study.records.seen.any(axis=0) & (due >= _SEVERAL)
        fixes += [
            f"p=0 if session=={t + 1} & group=='{groups[g]}'" for g, t in np.argwhere(is_missed).tolist()
        ]
        if fixes and not study.request.fixes("p"):
            options = shell_line(word for each in fixes for word in ("--fix", each))
            found.append(f"Nothing was caught on some visits. If nobody looked then, add {options}.")
        if study.animals.left_out:
            found.append("There is no N, since it would leave out the animals that lack a covariate.")
        return found


def _is_whole(likelihood: RobustLikelihood) -> Bools:
    """For each N: whether every group in it had a capture, and none of its animals a dot for the period."""
    records, dots = likelihood.records, likelihood.model.dots_of(likelihood.records)
    by_group = (records.caught() > 0) | (records.by_group() == 0)[:, None]
    if dots is not None:
        by_group &= np.column_stack([records.by_group(column) == 0 for column in dots.T])
    return np.vstack([by_group.all(axis=0), by_group])


def fixes_of_empty_visits(histories: Histories) -> tuple[Fix, ...]:
    """They put p at 0 wherever no animal was caught."""
    periods = with_visits_in_records(histories)
    visits, is_visit = records_of(periods).visits, labels_of(periods).is_visit
    assert visits is not None
    session, time = (Names.of(periods).node(name).text for name in ("session", "time"))
    conditions = []
    for t, is_empty in enumerate(is_visit & ~visits.any(axis=0), 1):
        if (is_empty == is_visit[t - 1]).all():
            conditions.append(f"{session}=={t}")
        else:
            conditions += [f"{session}=={t} & {time}=={visit + 1}" for visit in np.flatnonzero(is_empty)]
    return tuple(Fix.of(f"p=0 if {each}") for each in conditions)


def _layout_of_capture(is_visit: Bools) -> Layout:
    """Nobody has been caught earlier in the period on its first visit."""
    periods, visits = is_visit.shape
    allowed = np.stack([is_visit, is_visit & (np.arange(visits) > 0)], axis=2)[:, None, None]
    axes = {"interval": periods, "caught": 2, "mixture": 2, "visit": visits, "c": 2}
    return Layout(Kinds.of_groups(1), axes, starts_caught=False, allowed=allowed)
