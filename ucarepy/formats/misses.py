"""Write 0 or a dot for a code that --recode shows to be no capture, before anything takes it for one."""

from dataclasses import replace

import numpy as np

from ucarepy.data.misses import NO_CAPTURE, misses_among, note_of_miss
from ucarepy.data.numerals import DASHES
from ucarepy.formats.deaths import has_pairs, symbols_named
from ucarepy.formats.draft import Draft
from ucarepy.formats.options import ReadOptions

_MISSED, _UNSAMPLED = ord("0"), ord(".")


def with_zero_for_misses(draft: Draft, options: ReadOptions) -> Draft:
    draft = _without_plain_cases(draft, options)
    erased = {
        old: symbols_named(draft, old, options.case or draft.case)
        for old, new in (options.recode or {}).items()
        if new == "0" and not options.is_recovered_code(old)
    }
    if not erased:
        return draft
    live = draft.symbols[:, ::2] if has_pairs(draft, options) else draft.symbols
    codes = np.where(np.isin(live, [_MISSED, _UNSAMPLED]), np.uint8(0), live)
    misses = misses_among(erased, codes, np.abs(draft.counts), live == _UNSAMPLED)
    is_miss = np.isin(draft.symbols, [symbol for own in misses.codes.values() for symbol in own])
    return replace(
        draft,
        symbols=np.where(is_miss, np.uint8(_MISSED), draft.symbols),
        notes=draft.notes + misses.notes,
        warnings=draft.warnings + misses.warnings,
    )


def _without_plain_cases(draft: Draft, options: ReadOptions) -> Draft:
    """A dash was never a real state, and nor was a code that stands for "not sampled"."""
    for old, new in (options.recode or {}).items():
        if new == "." or (new in NO_CAPTURE and old in DASHES):
            cells = np.isin(draft.symbols, symbols_named(draft, old, options.case or draft.case))
            if cells.any():
                symbols = np.where(cells, np.uint8(ord(new)), draft.symbols)
                draft = replace(draft, symbols=symbols, notes=[*draft.notes, note_of_miss(old, new)])
    return draft
