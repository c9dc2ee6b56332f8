"""What every reader produces, and the checks that turn it into `Histories`."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from ucarepy.arrays import Array, Codes, Ints, tally
from ucarepy.data.covariates import Covariate, refuse_case
from ucarepy.data.histories import Histories, assemble, records_of
from ucarepy.data.individuals import Individuals
from ucarepy.data.labels import Labels, numbered
from ucarepy.data.limits import MAX_COUNT, check_limit
from ucarepy.data.origin import Fieldwork, Origin
from ucarepy.data.records import Records
from ucarepy.data.timing import Timing
from ucarepy.errors import InputError, Suggestion, suggesting
from ucarepy.formats.live_dead import live_half, looks_like_pairs
from ucarepy.formats.options import ReadOptions
from ucarepy.formats.times import timing_of
from ucarepy.wording import count_of, listing, quoted, shell_word

LineOf = Callable[[int], int]


@dataclass
class Draft:
    """Histories as the file spelled them."""

    symbols: Codes
    """One character per row and occasion."""
    counts: Ints
    """Negative for losses."""
    line_of: LineOf
    group: Ints | None = None
    groups: tuple[str, ...] = ("1",)
    factors: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    level_orders: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    occasions: tuple[str, ...] = ()
    state_names: Mapping[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    set_aside: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    timing: Timing | None = None
    """By default, what the labels of the occasions imply."""
    rows: Ints | slice = field(default_factory=lambda: slice(None))
    """The row of the file behind each of these."""
    covariates: dict[str, Covariate] = field(default_factory=dict)
    is_live: bool = False
    """Whether the file itself says that these are live recaptures."""
    case: str | None = None
    """What the file itself says of the letter case of its states."""

    doubts: dict[str, str] = field(default_factory=dict)
    fieldwork: Fieldwork | None = None

    def add_covariate(self, covariate: Covariate) -> None:
        """It has a value for each row of the file."""
        self.covariates[covariate.name] = covariate.take(self.rows)


def counted_by_group(symbols: Codes, counts: Array, groups: tuple[str, ...], line_of: LineOf) -> Draft:
    """A draft from rows that have a column of counts for each group."""
    check_limit("groups", len(groups), line_of(0))
    if len(groups) == 1:
        return Draft(symbols, counts[:, 0].astype(np.int64), line_of, groups=groups)
    rows, group = np.nonzero(counts)
    filled = counts[rows, group].astype(np.int64)
    return Draft(symbols[rows], filled, lambda row: line_of(int(rows[row])), group, groups, rows=rows)


def refuse_count(text: str, line: int, remedy: str = "") -> InputError:
    """The refusal for something that stands where a count should."""
    return InputError(
        f"the count {quoted(text)} is not a whole number from -{MAX_COUNT:,} to {MAX_COUNT:,}"
        if text
        else "the count is missing",
        remedy or "Counts are whole numbers of animals, negative for losses, with no thousands separator.",
        line,
    )


def refuse_length(history: str, usual: int, line: int, is_shorter_elsewhere: bool = False) -> InputError:
    """The refusal for a history of another length than the rest."""
    if not history:
        return InputError("the row has no history", "Fill it in, or delete the row.", line)
    if re.fullmatch(r"[0-9]([.,][0-9]+)?[eE]\+[0-9]+", history):
        return InputError(
            f"a spreadsheet has turned a history into the number {quoted(history)}",
            "Format the column as text and enter or import the histories again.",
            line,
        )
    eaten = is_shorter_elsewhere or (len(history) < usual and re.fullmatch("[1-9][0-9]*", history))
    return InputError(
        f"the history {quoted(history)} has {count_of(len(history), 'occasion')}, and others have {usual}",
        "Give every history the same length."
        + (" A spreadsheet may have eaten leading zeros: format the column as text." if eaten else ""),
        line,
    )


def refuse_letter_case(one: str, other: str, line: int) -> InputError:
    suggestions = [
        Suggestion({"case": "ignore"}, "if they mean the same"),
        Suggestion({"case": "keep"}, "if they do not"),
    ]
    return suggesting(InputError(refuse_case(one, other, line).cause, "", line), suggestions, "See --case.")


def finish(draft: Draft, origin: Origin, options: ReadOptions) -> Histories:
    """Check the codes, turn them into states, and warn of anything that suggests a misreading."""
    if options.data_type == "live-dead":
        draft = replace(draft, symbols=live_half(draft.symbols, draft.line_of(0)), occasions=())
        draft.notes.append("live-dead pairs, of which only the live recaptures are kept")
    dead = None
    if options.data_type in ("recoveries", "joint"):
        live, deaths = (draft.symbols[:, start::2].copy() for start in (0, 1))
        dead = np.where((deaths == ord("1")).any(axis=1), (deaths == ord("1")).argmax(axis=1), -1)
        if options.data_type == "recoveries":
            live[np.arange(live.shape[1]) > (live > ord("0")).argmax(axis=1)[:, None]] = ord("0")
        draft = replace(draft, symbols=live, occasions=())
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
    records = Records(codes, np.abs(draft.counts), draft.counts < 0, group, len(draft.groups), dead=dead)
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
        data_type="live" if dead is None else str(options.data_type),
    )
    histories = assemble(records, labels, origin, individuals)

    warnings[:0] = draft.warnings
    if unsampled is not None:
        warnings.append(
            "Some occasions are marked as not sampled ('.' or NA). Models fix p at 0 there, but the tests "
            "count them as misses, which can mimic trap response and heterogeneity."
        )
    if unseen := int(records.counts.sum()) - histories.animals:
        warnings.append(f"Dropped {count_of(unseen, 'history', 'histories')} with no capture.")
    if len(histories.states) > 1 and not options.collapse_states:
        warnings += _rare_states(histories)
    doubts = draft.doubts | _doubt_about_misses(histories, unsampled is not None)
    warnings += _in_the_future(labels.timing, draft.fieldwork)
    if options.data_type is None and timing is None and looks_like_pairs(records_of(histories)):
        warnings.append(_suspect_pairs(draft, histories))
    origin = replace(
        origin,
        notes=(*origin.notes, *draft.notes),
        set_aside=tuple(draft.set_aside),
        warnings=(*warnings, *doubts.values()),
        doubts=doubts,
        fieldwork=draft.fieldwork,
        _clusters=draft.fieldwork.clusters_in(labels.occasions) if draft.fieldwork else (),
    )
    return replace(histories, origin=origin)


def _doubt_about_misses(histories: Histories, has_dots: bool) -> dict[str, str]:
    """The code for a miss is the commonest on the first and last occasions."""
    records = records_of(histories)
    if len(histories.states) < 2 or len(records) <= 3 or has_dots or not records.lacks_misses:
        return {}
    at_ends = tally(records.codes[:, [0, -1]].ravel(), records.counts.repeat(2), len(histories.states) + 1)
    code = histories.states[int(at_ends[1:].argmax())]
    cause = "Hardly any animal is ever missed, so a code other than 0 must mean not seen."
    return {"misses": f"{cause} It looks like {quoted(code)}: if so, add --recode {shell_word(code + '=0')}."}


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
    cause = "the histories look like live-dead pairs (LDLD...), and these tests are for live recaptures"
    if draft.is_live or len(records_of(histories)) < 5:
        return f"T{cause[1:]}. See --data-type."
    suggestions = [
        Suggestion({"data_type": "live-dead"}, "to screen the live half"),
        Suggestion({"data_type": "live"}, "if every column is an occasion"),
    ]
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


def _rare_states(histories: Histories) -> list[str]:
    records = records_of(histories)
    codes = range(1, len(histories.states) + 1)
    captures = [float(records.by_group((records.codes == code).sum(axis=1)).sum()) for code in codes]
    few = max(2, min(10, sum(captures) / 100))
    rare = [
        f"{quoted(s)} ({count_of(int(n), 'capture')})"
        for s, n in zip(histories.states, captures, strict=True)
        if n <= few
    ]
    advice = "If it is a typing error or a count of captures, correct it or add --collapse-states."
    return [f"Rare state {listing(rare)}. {advice}"] if rare else []
