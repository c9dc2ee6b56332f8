"""Which family of open models suits which data."""

from typing import Any

from ucarepy.data.histories import Histories
from ucarepy.data.periods import visits_of
from ucarepy.models.cjs.family import CJS
from ucarepy.models.core.family import Family
from ucarepy.models.multistate.family import Multistate
from ucarepy.models.recovery.family import Recovery
from ucarepy.models.robust.family import Robust


def family_for(histories: Histories) -> Family[Any, Any]:
    if histories.data_type != "live":
        return Recovery()
    if visits_of(histories):
        return Robust()
    return Multistate() if len(histories.states) > 1 else CJS()
