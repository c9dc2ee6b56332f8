"""Take the deaths out of a draft's symbols, check them, and settle the data type."""

from dataclasses import dataclass, replace

import numpy as np

from ucarepy.arrays import Bools, Codes, Ints
from ucarepy.data.counts import FEWEST_IN_TERMINAL, releases_by_state, terminal_states
from ucarepy.data.histories import Histories, records_of
from ucarepy.data.plausibility.pairs import live_half
from ucarepy.errors import InputError
from ucarepy.formats.draft import Draft
from ucarepy.formats.options import ReadOptions
from ucarepy.wording import count_of, listing, quoted, shell_word

DEAD_TWICE = "is found dead twice", "Keep only the first recovery, or correct the record."
DEAD_BEFORE_MARKING = "is found dead before it is marked", "Add its marking, or correct or delete the record."
ALIVE_AFTER_DEATH = "is seen alive after it is found dead", "Correct the sighting or the recovery."
LOST_AND_DEAD = (
    "is both lost on capture and found dead",
    "An animal that is not released cannot be recovered: keep the loss or the recovery.",
)
_MISSED, _UNSAMPLED = ord("0"), ord(".")
_IS_CAPTURE = np.array([bytes([byte]).isalnum() and byte != _MISSED for byte in range(256)])


@dataclass(frozen=True)
class _Rows:
    """A draft as its file spelled it, by which a refusal names the animal."""

    draft: Draft

    def refuse(self, bad: Bools, cause: str, remedy: str) -> None:
        bad = bad & (self.draft.counts != 0)
        if bad.any():
            row, others = int(bad.argmax()), int(bad.sum()) - 1
            more = f" (and {others:,} more like it)" * bool(others)
            raise InputError(f"{self._name(row)} {cause}{more}", remedy, self.draft.line_of(row))

    def _name(self, row: int) -> str:
        draft = self.draft
        if draft.id_of and (name := draft.id_of(row)):
            return f"the animal {quoted(name)}"
        codes = [draft.state_names.get(chr(byte), chr(byte)) for byte in draft.symbols[row].tolist()]
        return f"the history {quoted((' ' if max(map(len, codes)) > 1 else '').join(codes), 100)}"


def settle_deaths(draft: Draft, options: ReadOptions) -> tuple[Draft, str]:
    """A draft with a symbol for each occasion and any deaths in `dead`; and the data type of its labels."""
    rows, wanted = _Rows(draft), options.data_type or draft.pairs
    if draft.pairs and (wanted == "live" or options.recovered_code is not None):
        raise InputError(
            "the file says that it holds live-dead pairs",
            "Leave out --data-type live and --recovered-code. --data-type live-dead keeps the live half.",
        )
    if options.recovered_code is not None:
        draft = _from_code(rows, options)
    elif has_pairs(draft, options):
        draft = _from_pairs(rows, str(wanted))
    if draft.dead is None:
        return replace(draft, last_interval=None), "live"
    has_recaptures = bool((_recaptures(draft.symbols).any(axis=1) & (draft.counts != 0)).any())
    data_type = wanted or ("joint" if has_recaptures else "recoveries")
    if data_type == "recoveries":
        draft = _markings_alone(draft, rows)
    elif not has_recaptures:
        draft.warnings.append("No animal is recaptured alive, so --data-type recoveries suits these data.")
    return draft, data_type


def has_pairs(draft: Draft, options: ReadOptions) -> bool:
    return not options.marks_recoveries and (options.data_type or draft.pairs) not in (None, "live")


def _from_pairs(rows: _Rows, data_type: str) -> Draft:
    draft = rows.draft
    remedy = "Give each occasion an L and a D." if draft.pairs else f"Leave out --data-type {data_type}."
    live = live_half(draft.symbols, draft.line_of(0), remedy)
    halved = replace(draft, symbols=live)
    if len(draft.occasions) == draft.symbols.shape[1]:  # They label the Ls and Ds, not the occasions.
        halved = replace(halved, occasions=())
    if draft.timing and len(draft.timing.times) != live.shape[1]:
        halved = replace(halved, timing=None)
    if data_type == "live-dead":
        draft.notes.append("live-dead pairs, of which only the live recaptures are kept")
        return halved
    deaths = draft.symbols[:, 1::2]
    # A file with a comment of labels writes 1 for a death, whatever state 1 stands for.
    found = np.isin(deaths, [ord("1")] if draft.pairs else symbols_named(draft, "1", None))
    rows.refuse(
        (~found & (deaths != _MISSED)).any(axis=1),
        "has a D that is neither 0 nor 1",
        "The second of each pair is 1 if the animal was found dead after that occasion, and otherwise 0.",
    )
    return replace(halved, dead=_checked(rows, live, found, 0))


def _from_code(rows: _Rows, options: ReadOptions) -> Draft:
    draft, code = rows.draft, str(options.recovered_code).strip()
    found = np.isin(draft.symbols, symbols_named(draft, code, options.case or draft.case))
    if not found.any():
        used = [chr(byte) for byte in np.unique(draft.symbols).tolist() if _IS_CAPTURE[byte]]
        raise InputError(
            f"no history has the code {quoted(code)} as a state",
            f"Give --recovered-code one of {listing((draft.state_names.get(s, s) for s in used), 35, 'or')}.",
        )
    live = np.where(found, np.uint8(_MISSED), draft.symbols)
    if options.data_type == "live-dead":
        draft.notes.append(f"code {code} (found dead) read as not seen")
        return replace(draft, symbols=live)
    draft.notes.append(
        f"code {code} means found dead since the occasion before, so no death is known after the last"
    )
    return replace(draft, symbols=live, dead=_checked(rows, live, found, 1), last_interval=0.0)


def symbols_named(draft: Draft, code: str, case: str | None) -> list[int]:
    fold = str.strip if case == "keep" else str.casefold
    names = draft.state_names or {chr(byte): chr(byte) for byte in np.flatnonzero(_IS_CAPTURE).tolist()}
    return [ord(symbol) for symbol, name in names.items() if fold(name) == fold(code)]


def _checked(rows: _Rows, live: Codes, found: Bools, delay: int) -> Ints:
    """The interval of each death, which is written `delay` occasions after the one that starts it."""
    seen, is_dead = _IS_CAPTURE[live], found.any(axis=1)
    dead = np.where(is_dead, found.argmax(axis=1) - delay, -1)
    is_later = np.arange(live.shape[1]) > dead[:, None]
    rows.refuse(found.sum(axis=1) > 1, *DEAD_TWICE)
    rows.refuse(is_dead & ~(seen & ~is_later).any(axis=1), *DEAD_BEFORE_MARKING)
    rows.refuse(is_dead & (seen & is_later).any(axis=1), *ALIVE_AFTER_DEATH)
    rows.refuse(is_dead & (rows.draft.counts < 0), *LOST_AND_DEAD)
    return dead


def _recaptures(symbols: Codes) -> Bools:
    seen = _IS_CAPTURE[symbols]
    seen[np.arange(len(seen)), seen.argmax(axis=1)] = False
    return np.asarray(seen)


def _markings_alone(draft: Draft, rows: _Rows) -> Draft:
    again = _recaptures(draft.symbols)
    rows.refuse(
        again.any(axis=1) & (draft.counts < 0),
        "is lost at a live recapture, which recoveries alone cannot show",
        "Use --data-type joint.",
    )
    if dropped := int(np.abs(draft.counts) @ again.sum(axis=1)):
        draft.notes.append(f"{count_of(dropped, 'live recapture')} dropped")
    is_erased = again | (draft.symbols == _UNSAMPLED)
    return replace(draft, symbols=np.where(is_erased, np.uint8(_MISSED), draft.symbols))


def terminal_hint(histories: Histories) -> list[str]:
    """A note on each state of live histories that may stand for a dead recovery."""
    records, states = records_of(histories), histories.states
    if len(states) < 2 or (is_last := terminal_states(records, len(states))).all() or not is_last.any():
        return []
    is_last &= releases_by_state(records, len(states)) >= FEWEST_IN_TERMINAL
    return [
        f"no animal is seen after state {states[s]}: if it means found dead, add --recovered-code "
        f"{shell_word(states[s])}"
        for s in np.flatnonzero(is_last)
    ]
