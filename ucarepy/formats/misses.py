"""Write 0 for a code that --recode shows to mean "not seen", before anything takes it for a capture."""

from dataclasses import replace

import numpy as np

from ucarepy.data.misses import misses_among
from ucarepy.formats.deaths import has_pairs, symbols_named
from ucarepy.formats.draft import Draft
from ucarepy.formats.options import ReadOptions

_MISSED, _UNSAMPLED = ord("0"), ord(".")


def with_zero_for_misses(draft: Draft, options: ReadOptions) -> Draft:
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
