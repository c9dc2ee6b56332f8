"""Fit one multistate model, or compare the usual ones and test Arnason-Schwarz against JMV."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ucarepy.analyses.model_check import Resampling
from ucarepy.analyses.model_selection import Comparison
from ucarepy.analyses.model_warnings import empty_occasion_warning, warnings_of
from ucarepy.analyses.open_fits import NO_TEST_OF_TRANSIENTS, Request, Study
from ucarepy.arrays import Bools
from ucarepy.data.counts import occasion_counts, releases_by_state, terminal_states
from ucarepy.data.histories import Histories, records_of, require_single_state
from ucarepy.data.labels import position
from ucarepy.diagnostics.fitted.subjects import MultistateSubject
from ucarepy.diagnostics.likelihood_ratio import boundary_test, nested_test
from ucarepy.diagnostics.rows import Row
from ucarepy.errors import InputError
from ucarepy.models.core.design_data import Layout
from ucarepy.models.core.estimates import criterion, ranked
from ucarepy.models.core.predictor import CONSTANT
from ucarepy.models.multistate.fitting import MultistateFit, fit_multistate
from ucarepy.models.multistate.likelihood import MultistateLikelihood
from ucarepy.models.multistate.model import MultistateModel, multistate_layout
from ucarepy.running import Progress
from ucarepy.wording import count_of, listing, quoted, shell_word

_FEWEST_IN_TERMINAL = 10
"""With fewer releases, a state from which nobody returned may only be rare."""
_MOST_PARAMETERS = 250


class Choice(NamedTuple):
    phi: str
    p: str
    psi: str
    transients: bool = False
    trap: bool = False
    memory: bool = False


class MultistateFitter(Study):
    def __init__(self, histories: Histories, request: Request) -> None:
        if request.parts.heterogeneity or request.parts.trap == "proportional":
            require_single_state(
                histories, "--heterogeneity" if request.parts.heterogeneity else "--trap proportional"
            )
        super().__init__(histories, request)
        self.states, a = histories.states, len(histories.states)
        self._everyone = records_of(histories)
        self.terminal = self._terminal()
        records = self.records.take(~self.terminal[self.records.first_state])
        ends_there = self.terminal[records.codes[np.arange(len(records)), records.last] - 1]
        self.records = replace(records, lost=records.lost & ~ends_there).merged()
        self.moves = self._moves() & ~self.terminal[:, None]
        if not (self.moves & ~np.eye(a, dtype=bool)).any():
            raise InputError("--no-move leaves no move at all", "Use groups, with --collapse-states.")
        self._refuse_forbidden_moves()
        self.fits: dict[Choice, MultistateFit] = {}

    def _terminal(self) -> Bools:
        """As the user says; or else the states in which enough were released and none was seen again."""
        records, named = self._everyone, self.request.terminal
        is_last = terminal_states(records, len(self.states))
        if named is None:
            return is_last & (releases_by_state(records, len(self.states)) >= _FEWEST_IN_TERMINAL)
        terminal = np.zeros(len(self.states), dtype=bool)
        for name in [] if list(named) == ["none"] and "none" not in self.states else named:
            terminal[position(self.states, name, "state", by_number=False)] = True
        if (terminal & ~is_last).any():
            state = self.states[int(np.argmax(terminal & ~is_last))]
            raise InputError(
                f"some animals are seen again after state {quoted(state)}",
                "Leave it out of --terminal, or correct the histories.",
            )
        return terminal

    def terminal_warnings(self) -> list[str]:
        records, states, warnings = self._everyone, np.array(self.states), []
        if self.terminal.any():
            warnings.append(
                f"No animal is seen again after state {listing(states[self.terminal], last='or')}, so its φ "
                "is fixed at 0. If it is death, the other φ count the move to it as survival."
                + (
                    " If animals can live on in it, add --terminal none."
                    if self.request.terminal is None
                    else ""
                )
            )
        is_doubtful = terminal_states(records, len(states)) & ~self.terminal
        is_doubtful &= np.isin(np.arange(len(states)) + 1, records.codes[:, :-1])
        if self.request.terminal is None and len(doubtful := states[is_doubtful]):
            warnings.append(
                f"No animal is seen again after state {listing(doubtful, last='or')}, but few or none were "
                "released there, so animals are taken to live on in it. If it is death, these estimates are "
                f"wrong: add --terminal {shell_word(','.join(doubtful))}."
            )
        return warnings

    def _moves(self) -> Bools:
        moves = np.ones((len(self.states),) * 2, dtype=bool)
        for text in self.request.no_move:
            ends = [position(self.states, name.strip(), "state", by_number=False) for name in text.split(":")]
            if len(set(ends)) != 2 or len(ends) != 2:
                raise InputError(f"{quoted(text)} is not a move", "Write --no-move FROM:TO, with two states.")
            moves[ends[0], ends[1]] = False
        return moves

    def layout(self, rate: str) -> Layout:
        return multistate_layout(rate, self.records.n_occasions, self.moves)

    @property
    def every_move(self) -> str:
        return f"~-1+{self.names.spelling('stratum')}:{self.names.spelling('tostratum')}"

    def model(self, choice: Choice) -> MultistateModel:
        return MultistateModel(
            self.predictor("phi", choice.phi),
            self.predictor("p", choice.p),
            self.predictor("psi", choice.psi),
            self.moves,
            np.array(self.animals.labels.timing.intervals),
            choice.transients,
            choice.trap,
            choice.memory,
            CONSTANT if self.request.tau is None else self.predictor("tau", self.request.tau),
            self.animals.unsampled,
        )

    def fit(self, choice: Choice, near: Choice | None = None) -> MultistateFit:
        if choice not in self.fits:
            model = self.model(choice)
            self.fits[choice] = fit_multistate(
                self.records, model, self.states, self.request.c_hat, self.fits[near] if near else None
            )
        return self.fits[choice]

    def _refuse_forbidden_moves(self) -> None:
        """An animal may have gone round by other states while it was not seen."""
        records, could_be = self.records, np.ones((len(self.records), len(self.states)), dtype=bool)
        for t, code in enumerate(records.codes.T):
            seen = code[:, None] == np.arange(len(self.states)) + 1
            moved = (could_be @ self.moves) & (seen | (code == 0)[:, None])
            could_be = np.where(
                (t <= records.first)[:, None], seen, np.where((t > records.last)[:, None], could_be, moved)
            )
        if (impossible := ~could_be.any(axis=1)).any():
            example = self.animals.labels.spell(self.records.codes[impossible][:1])[0]
            raise InputError(
                f"{count_of(int(self.records.counts[impossible].sum()), 'animal')} made a move "
                f"that --no-move forbids, such as {example}",
                "Allow the move, or correct the histories.",
            )

    def test_of_transients(self, choice: Choice) -> list[Row]:
        without = self.fit(choice._replace(transients=False))
        full = self.fit(choice, choice._replace(transients=False))
        return [
            boundary_test(
                "tau", without.summary, full.summary, self.request.c_hat, full.model.tau.is_saturated
            )
        ]


def compare_multistate(
    histories: Histories, request: Request, progress: Progress | None, resampling: Resampling | None
) -> Comparison:
    fitter = MultistateFitter(histories, request)
    if request.compares:
        tests = _try_candidates(fitter, progress)
        shown = list(fitter.fits)
    else:
        parts = request.parts
        choice = Choice(
            request.phi or "~1",
            request.p or "~1",
            request.psi or fitter.every_move,
            parts.transients,
            bool(parts.trap),
            request.memory,
        )
        shown, tests = [choice], fitter.test_of_transients(choice) if parts.transients else []
    fits = sorted(map(fitter.fit, shown), key=lambda fit: criterion(fit.summary))
    models, labels = ranked([fit.summary for fit in fits]), fitter.animals.labels
    request, warnings = fitter.warnings(formula for choice in shown for formula in choice[:3])
    warnings = [*histories.origin.warnings, *warnings, *warnings_of(models, labels)]
    warnings += fitter.terminal_warnings()
    warnings += empty_occasion_warning(_unfitted_empty_occasions(fitter, fits[0]), labels)
    comparison = Comparison(histories, request, models, tests, (), warnings)
    if resampling is None:
        return comparison
    return comparison.checked(MultistateSubject(fits[0].records, fits[0]), resampling)


def _unfitted_empty_occasions(fitter: MultistateFitter, fit: MultistateFit) -> list[int]:
    """Those with no capture at all, on which the model has p well above 0."""
    records, counts = fit.records, occasion_counts(fitter.animals.records)
    likelihood = MultistateLikelihood(records, fit.model)
    p = likelihood.rates(fit.point).p
    is_empty = (counts.new + counts.recaptured).sum(axis=0) == 0
    return [
        t
        for t in np.flatnonzero(is_empty).tolist()
        if t > records.first.min()
        and p[likelihood.context(likelihood.kind, t - 1, records.seen[:, t - 1] * 1)[records.first < t]].max()
        > 0.01
    ]


def _try_candidates(fitter: MultistateFitter, progress: Progress | None) -> list[Row]:
    """Choose among state, time and group, and add each part to that."""
    group, time, state, before = map(fitter.names.spelling, ("group", "time", "stratum", "fromstratum"))
    moves, groups, a = fitter.every_move, fitter.records.n_groups, len(fitter.states)
    intervals = fitter.records.n_occasions - 1
    base = Choice(f"~{state}", f"~{state}", moves)
    each = f"{group}:" if groups > 1 else ""
    schwarz = Choice(f"~-1+{each}{state}:{time}", f"~-1+{each}{state}:{time}", f"{moves}:{each}{time}")
    if groups == 1:
        schwarz = schwarz._replace(phi=f"~{state}*{time}", p=f"~{state}*{time}")
    jmv = schwarz._replace(p=f"~-1+{each}{before}:{state}:{time}")
    others = [base._replace(phi="~1"), base._replace(p="~1"), base._replace(phi="~1", p="~1")]
    if a * a + 2 * intervals <= _MOST_PARAMETERS:
        others += [base._replace(p=f"~{state}+{time}"), Choice(f"~{state}+{time}", f"~{state}+{time}", moves)]
    if 1 < groups <= _MOST_PARAMETERS / (a * a + a):
        others += [
            Choice(f"~{state}+{group}", f"~{state}+{group}", moves),
            Choice(f"~{state}*{group}", f"~{state}*{group}", f"{moves}:{group}"),
        ]
    size_of_jmv = groups * intervals * 2 * a * a
    plan = [(base, None), *((choice, base) for choice in others)]
    plan += [(schwarz, base), (jmv, schwarz)] if size_of_jmv <= _MOST_PARAMETERS else []
    parts = [(True, False, False), (False, True, False), (False, False, True), (True, True, True)]
    parts = [part for part in parts if fitter.has_new_animals or not part[0]]

    def fit(choice: Choice, near: Choice | None) -> None:
        fitter.fit(choice, near)
        if progress:
            progress(len(fitter.fits), len(plan) + len(parts))

    for choice, near in plan:
        fit(choice, near)
    best = min(
        (choice for choice in fitter.fits if choice != jmv),
        key=lambda choice: criterion(fitter.fits[choice].summary),
    )
    for part in parts:
        fit(Choice(*best[:3], *part), best)
    if jmv in fitter.fits:
        test = nested_test(
            "lrt.jmv",
            fitter.fits[schwarz].summary,
            fitter.fits[jmv].summary,
            fitter.request.c_hat,
            "time-dependent in every rate",
        )
    else:
        test = Row(
            "lrt.jmv",
            note=f"JMV would have {size_of_jmv:,} parameters, and at most {_MOST_PARAMETERS} are tried",
        )
    if not fitter.has_new_animals:
        return [test, NO_TEST_OF_TRANSIENTS]
    return [test, *fitter.test_of_transients(best._replace(transients=True))]
