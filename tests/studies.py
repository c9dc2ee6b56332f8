"""Small studies for tests: typed in, or drawn by hypothesis."""

from pathlib import Path

from hypothesis import strategies as st

import ucarepy
from ucarepy.models.core.request import model_set

ROOT = Path(__file__).parent.parent
FIXTURES = ROOT / "fixtures"


def study(counts):
    """From {"0110": 3, ...}."""
    return ucarepy.read(list(counts), freq=list(counts.values()))


def from_rows(rows):
    """From (history, signed count, group) triples."""
    histories, freq, group = zip(*rows, strict=True)
    return ucarepy.read(histories, freq=freq, group=group)


def triples(histories):
    return sorted(histories.to_frame().itertuples(index=False, name=None))


@st.composite
def rows(draw, states="1", occasions=(3, 8), groups="ab", most=25):
    size = draw(st.integers(*occasions))
    history = st.text("0" + states, min_size=size, max_size=size).filter(lambda text: text.strip("0"))
    count = st.sampled_from([1, 1, 2, 3, 7, 30, -1, -2])
    return draw(st.lists(st.tuples(history, count, st.sampled_from(groups)), min_size=1, max_size=most))


def animal_by_animal(histories):
    frame = histories.to_frame()
    return frame.loc[frame.index.repeat(frame.freq)].drop(columns="freq").reset_index(drop=True)


def request_for(phi=None, p=None, **options):
    (request,) = model_set(phi=phi, p=p, **options)
    return request
