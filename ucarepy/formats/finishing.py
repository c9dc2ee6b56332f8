"""The checks that turn a draft into `Histories`."""

from dataclasses import replace
from datetime import date
from functools import reduce

import numpy as np

from ucarepy.data.histories import Histories, assemble, empty_occasions, labels_of, records_of, with_doubts
from ucarepy.data.individuals import Individuals
from ucarepy.data.labels import Labels, numbered
from ucarepy.data.limits import check_limit
from ucarepy.data.origin import EMPTY_OCCASIONS, Fieldwork, Origin
from ucarepy.data.plausibility.of_histories import warnings_about_states
from ucarepy.data.plausibility.pairs import looks_like_pairs
from ucarepy.data.records import Records
from ucarepy.data.timing import Timing
from ucarepy.errors import InputError, Suggestion, suggesting
from ucarepy.formats.deaths import settle_deaths, terminal_hint
from ucarepy.formats.draft import Draft, refuse_letter_case
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.times import timing_of
from ucarepy.wording import count_of, quoted


def finish(draft: Draft, origin: Origin, options: ReadOptions) -> Histories:
    """Check the codes, turn them into states, and warn of anything that suggests a misreading."""
    draft, data_type = settle_deaths(draft, options)
    size = draft.symbols.shape[1]
    check_limit("occasions", size, draft.line_of(0) if len(draft.counts) else None)
    raw = draft.symbols.tobytes()
    others = raw.translate(None, b"01")
    present = [symbol for symbol in range(256) if symbol in others]
    if b"1" in raw:
        present.append(ord("1"))
    state_of = _states(draft, present, options.case or draft.case)
    symbols = sorted(set(state_of.values()))
    table = bytes(symbols.index(state_of[byte]) + 1 if byte in state_of else 0 for byte in range(256))
    codes = np.frombuffer(raw.translate(table), dtype=np.uint8).reshape(-1, size)
    del raw, others

    group = np.zeros(len(codes), dtype=np.int64) if draft.group is None else draft.group
    check_limit("animals", int(np.abs(draft.counts).sum(dtype=np.float64)))
    records = Records(
        codes, np.abs(draft.counts), draft.counts < 0, group, len(draft.groups), dead=draft.dead
    )
    unsampled = draft.symbols == ord(".") if ord(".") in present else None
    individuals = None
    if draft.covariates or unsampled is not None:
        individuals = Individuals(replace(records), draft.covariates, unsampled)
    states = tuple(draft.state_names.get(symbol, symbol) for symbol in symbols)
    timing, warnings = _timing(draft, options)
    labels = Labels(
        draft.occasions or numbered(size),
        states,
        draft.groups,
        draft.factors,
        timing,
        level_orders=draft.level_orders,
        data_type=data_type,
        last_interval=draft.last_interval,
        from_rmark=draft.from_rmark,
    )
    histories = assemble(records, labels, origin, individuals)

    warnings[:0] = draft.warnings
    if labels.has_deaths:
        if options.intervals is None:
            _refuse_late_deaths(draft, labels)
        warnings = _recount_empty_occasions(warnings, histories)
    if unsampled is not None:
        warnings.append(
            "Some occasions are marked as not sampled ('.' or NA). Models fix p at 0 there, but the tests "
            "count them as misses, which can mimic trap response and heterogeneity."
        )
    if unseen := int(records.counts.sum()) - histories.animals:
        warnings.append(f"Dropped {count_of(unseen, 'history', 'histories')} with no capture.")
    if len(histories.states) > 1 and not options.collapse_states:
        warnings += warnings_about_states(records_of(histories), labels_of(histories))
    warnings += _in_the_future(labels.timing, draft.fieldwork)
    is_assumed_live = options.data_type is None and not labels.has_deaths
    if is_assumed_live and timing is None and looks_like_pairs(records_of(histories)):
        warnings.append(_suspect_pairs(draft, histories))
    origin = replace(
        origin,
        notes=(*origin.notes, *draft.notes, *(terminal_hint(histories) if is_assumed_live else ())),
        set_aside=tuple(draft.set_aside),
        warnings=tuple(warnings),
        _dismissed=options.dismissed,
        fieldwork=draft.fieldwork,
        _clusters=draft.fieldwork.clusters_in(labels.occasions) if draft.fieldwork else (),
    )
    return with_doubts(replace(histories, origin=reduce(Origin._doubting, draft.doubts, origin)))


def _refuse_late_deaths(draft: Draft, labels: Labels) -> None:
    if draft.dead is not None and (late := (draft.dead >= len(labels.intervals)) & (draft.counts != 0)).any():
        raise InputError(
            "an animal is found dead after the last occasion, and that interval has no length",
            f"Give --intervals {len(labels.occasions)} lengths, the last of them positive.",
            draft.line_of(int(late.argmax())),
        )


def _recount_empty_occasions(warnings: list[str], histories: Histories) -> list[str]:
    """An occasion that deaths follow is not empty, and recoveries need no marking on every one."""
    others = [warning for warning in warnings if not warning.endswith(EMPTY_OCCASIONS)]
    empty = len(empty_occasions(records_of(histories)))
    is_due = others != warnings and empty > 0 and histories.data_type == "joint"
    return others + [f"{count_of(empty, 'occasion')} {EMPTY_OCCASIONS}"] * is_due


def _in_the_future(timing: Timing, fieldwork: Fieldwork | None) -> list[str]:
    today = date.today()
    if fieldwork:
        is_later, when = fieldwork.days[-1] > today.toordinal(), str(date.fromordinal(fieldwork.days[-1]))
    else:
        is_later, when = timing.unit == "year" and max(timing.times) > today.year, f"{max(timing.times):g}"
    return [
        f"The study runs to {when}, which is in the future. Check the dates, and how they were read."
    ] * is_later


def _timing(draft: Draft, options: ReadOptions) -> tuple[Timing | None, list[str]]:
    if draft.timing or not draft.occasions or options.intervals is not None:
        return draft.timing, []
    return timing_of(draft.occasions, options.date_order)


def _suspect_pairs(draft: Draft, histories: Histories) -> str:
    """Refuse; or warn where the file says that it is live, or has too few kinds of history to be sure."""
    cause = "the histories look like live-dead pairs (LDLD...)"
    if draft.is_live or len(records_of(histories)) < 5:
        return f"T{cause[1:]}. See --data-type."
    readings = {"recoveries": "for the markings and dead recoveries"}
    if (records_of(histories).seen[:, ::2].sum(axis=1) > 1).any():
        readings = {
            "joint": "for live recaptures and dead recoveries",
            **readings,
            "live-dead": "to screen the live half",
        }
    readings["live"] = "if every column is an occasion"
    suggestions = [Suggestion({"data_type": kind}, clause) for kind, clause in readings.items()]
    raise suggesting(InputError(cause, "", draft.line_of(0)), suggestions)


def _states(draft: Draft, present: list[int], case: str | None) -> dict[int, str]:
    """The state that each byte stands for."""
    state_of = {}
    for byte in present:
        symbol = chr(byte)
        if symbol == ".":
            continue
        is_code = symbol.isascii() and symbol.isalnum()
        if is_code and not (case is None and symbol.islower() and ord(symbol.upper()) in present):
            state_of[byte] = symbol if case == "keep" else symbol.upper()
            continue
        row = int(np.argmax((draft.symbols == byte).any(axis=1)))
        history = draft.symbols[row].tobytes().decode(errors="replace")
        if is_code:
            raise refuse_letter_case(symbol.upper(), symbol, draft.line_of(row))
        raise InputError(
            f"the history {quoted(history)} holds {quoted(symbol if symbol.isascii() else 'a special sign')}",
            "Write 0 for not seen, a digit or letter for a state, and . for not sampled.",
            draft.line_of(row),
        )
    return state_of
