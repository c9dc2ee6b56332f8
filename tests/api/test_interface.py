import inspect
import pickle
from dataclasses import FrozenInstanceError, fields

import pytest

import ucarepy
from ucarepy.formats.options import ReadOptions


@pytest.mark.parametrize("name", sorted(set(ucarepy.__all__) - {"__version__"}))
def test_every_public_name_loads_and_is_documented(name):
    assert getattr(ucarepy, name).__doc__


def test_read_takes_every_input_option_in_order():
    keywords = list(inspect.signature(ucarepy.read).parameters)
    # The last two are transforms, which Python has as methods.
    assert keywords[1:-2] == [field.name for field in fields(ReadOptions)][:-2]


def test_histories_are_immutable():
    with pytest.raises(FrozenInstanceError):
        ucarepy.read(["11"]).origin = None


def test_a_refusal_survives_a_trip_between_processes():
    error = pickle.loads(pickle.dumps(ucarepy.InputError("cause", "Remedy.", 3, "a.inp")))
    assert str(error) == "a.inp, line 3: cause. Remedy."
