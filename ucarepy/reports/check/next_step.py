"""What to do after a failed check: the better model and its command, or the misfit that is left."""

from collections.abc import Iterator
from math import ceil

from ucarepy.analyses.fitting.check import ModelCheck
from ucarepy.analyses.fitting.next_step import NextStep
from ucarepy.analyses.fitting.remainder import HANDFUL, Cell, Misfit, OddHistory
from ucarepy.data.histories import Histories
from ucarepy.models.core.request import Request
from ucarepy.reports.commands import model_command
from ucarepy.running import DEFAULT_SEED
from ucarepy.wording import count_of, listing

_UNMOVED = 0.01
_ALL_BUT_NEVER = 1e-4
"""Beside much misfit, only a history with a smaller expected count is taken for an error."""


def next_command(histories: Histories, check: ModelCheck | None, step: NextStep | None) -> str | None:
    """It tests that model as this one was tested."""
    if not (check and step and (step.improvement or step.needs_screening)):
        return None
    resamples, seed = check.resampling.resamples, check.resampling.seed
    more = [
        "--gof",
        *["--resamples", str(resamples)] * bool(resamples),
        *["--seed", str(seed)] * (seed != DEFAULT_SEED),
    ]
    return model_command(
        check.command, histories, step.improvement.request if step.improvement else Request(), more
    )


def next_sentences(histories: Histories, check: ModelCheck, step: NextStep) -> Iterator[str]:
    if step.needs_screening:
        found = listing(cause.check.looks_like for cause in check.findings()[0])
        yield (
            f"What is left looks like {found}, which biases N, and which POPAN cannot allow for. The "
            "default can."
        )
        return
    incurable = [cause.check for cause in check.findings()[0] if cause.check.cure]
    if better := step.improvement:
        yield (
            f"Of {count_of(step.tried, 'addition')} fitted, the best model takes {listing(better.additions)}."
        )
        moves = " Survival goes from {:.3f} to {:.3f}.".format(*better.survival) if better.survival else ""
        yield f"Its AICc is {better.gain:,.1f} lower.{moves * ('nan' not in moves)}"
        for each in incurable:
            yield f"But {each.looks_like} can look the same, and N would then be wrong under both."
        return
    assert step.misfit
    misfit, causes = step.misfit, check.findings()[0]
    looks = f"What is left looks like {listing(cause.check.looks_like for cause in causes)}"
    if incurable:
        yield f"{looks}, which no {check.command} model cures: {incurable[0].cure}."
        return
    none_helps = (
        f"no addition helps clearly ({step.tried} fitted)" if step.tried else "there is nothing to add"
    )
    yield f"{looks}, but {none_helps}." if causes else f"{none_helps.capitalize()}."
    yield f"The misfit is {misfit.size}: {_c_hat_to_use(misfit, check.command)}."
    if misfit.is_classical:
        yield "That ĉ is from the classical tests, where the misfit shows more clearly than in the deviance."
    yield from _where(misfit, len(histories.groups) > 1)
    if misfit.largest_shift is not None:
        shift, rare = (
            ceil(misfit.largest_shift * 1000) / 1000,
            any(each.observed <= HANDFUL for each in misfit.histories),
        )
        yield (
            f"Survival {'hardly moves: by' if shift <= _UNMOVED else 'moves by'} at most "
            f"{max(shift, 0.001):.3f} under the "
            f"models that fit about as well{', or without the rare histories' * rare}."
        )
    if misfit.classical_tests_agree is False:
        yield "The classical tests, which gof uses, do not see this misfit."
    if misfit.size == "large":
        yield (
            "So large a ĉ is a last resort: look for a missing group, animals that move together, or errors."
        )


def _c_hat_to_use(misfit: Misfit, command: str) -> str:
    if command == "closed":
        return f"ĉ = {misfit.c_hat:.2f}, so multiply the standard errors by {misfit.c_hat**0.5:.2f}"
    if misfit.given_c_hat > 1 and misfit.given_c_hat >= round(misfit.c_hat, 2):
        return f"ĉ = {misfit.c_hat:.2f}, which your --c-hat {misfit.given_c_hat:g} allows for"
    return f"use ĉ = {misfit.c_hat:.2f}" + f" (--c-hat {misfit.c_hat:.2f})" * (round(misfit.c_hat, 2) > 1)


def _where(misfit: Misfit, has_groups: bool) -> Iterator[str]:
    def counted(place: str, each: Cell | OddHistory) -> str:
        expected = (
            ""
            if each.expected is None
            else f" against {each.expected:,.{1 if each.expected > 1 else 3}f} expected"
        )
        return f"{place}{f' in group {each.group}' * has_groups} ({each.observed:,}{expected})"

    if misfit.cells:
        yield (
            "The worst cells of the m-array are: "
            f"{'; '.join(counted(_cell(each), each) for each in misfit.cells)}."
        )
    if misfit.histories:
        yield (
            "The histories most in excess are "
            f"{listing(counted(each.history, each) for each in misfit.histories)}."
        )
    if suspects := [
        each.history
        for each in misfit.histories
        if each.is_suspect and (misfit.size == "small" or (each.expected or 1) < _ALL_BUT_NEVER)
    ]:
        yield (
            f"The model would hardly ever give {listing(suspects, last='or')}: check for an error of typing."
        )


def _cell(cell: Cell) -> str:
    def end(occasion: str, state: str | None) -> str:
        return occasion if state is None else f"{occasion} in state {state}"

    if cell.next_seen == cell.released and not cell.is_dead:
        return f"first caught on occasion {end(*cell.released)}"
    how = "found dead after" if cell.is_dead else "next seen on"
    fate = f"{how} {end(*cell.next_seen)}" if cell.next_seen else "never seen again"
    return f"released on occasion {end(*cell.released)} and {fate}"
