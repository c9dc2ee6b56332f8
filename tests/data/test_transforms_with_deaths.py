"""Where each transform leaves a death, worked out by hand."""

import pandas as pd
import pytest

import ucarepy
from ucarepy.data.periods import between_primary_periods

COUNTS = {"11000000": 1, "10110000": 2, "10000100": 3, "00101001": 4, "00001000": 5}


def study(counts=COUNTS, **options):
    return ucarepy.read(list(counts), freq=list(counts.values()), **{"data_type": "joint"} | options)


def facts(histories):
    frame = histories.to_frame()
    intervals = ucarepy.inspect(histories).to_dict()["data"]["intervals"]
    return dict(zip(frame["ch"], frame["freq"], strict=True)), intervals


def test_dropping_an_inner_occasion_joins_its_intervals():
    expected = {"110000": 3, "100100": 3, "001001": 4, "001000": 5}
    assert facts(study().drop_occasions([2])) == (expected, [2, 1, 1])


def test_deaths_beyond_the_kept_occasions_are_unknown():
    expected = {"1100": 1, "1011": 2, "1000": 3, "0010": 4}
    assert facts(study(intervals=[1, 2, 3, 4]).select_occasions([1, 2])) == (expected, [1, 2])


def test_animals_marked_only_on_a_dropped_occasion_go():
    assert facts(study().drop_occasions([1])) == ({"110000": 2, "101001": 4, "001000": 5}, [1, 1, 1])


def test_gathering_and_a_robust_design():
    expected = {"1100": 3, "1001": 3, "1011": 4, "0010": 5}
    assert facts(study().gather_occasions(["1-2", "3-4"]))[0] == expected
    assert facts(between_primary_periods(study(intervals=[0, 2, 0, 3]))) == (expected, [2, 3])


def test_an_occasion_that_a_death_follows_is_not_empty():
    histories = study({"10010000": 1, "10000010": 2}).drop_empty_occasions()
    assert facts(histories) == ({"100100": 1, "100010": 2}, [1, 2, 1])


def test_suppressing_the_first_capture():
    assert facts(study().suppress_first())[0] == {"00110000": 2, "00001001": 4}
    with pytest.raises(ucarepy.InputError, match="no capture but their first"):
        study(data_type="recoveries").suppress_first()


def test_groups():
    histories = ucarepy.read(
        ["1100", "1001", "1100"], freq=[1, 2, 4], group=list("aab"), data_type="recoveries"
    )
    assert facts(histories.select_groups(["a"]))[0] == {"1100": 1, "1001": 2}
    assert facts(histories.pool_groups())[0] == {"1100": 5, "1001": 2}


def test_intervals():
    assert facts(study(intervals=[1, 2, 3]))[1] == [1, 2, 3, 3]
    with pytest.raises(ucarepy.InputError, match="no length"):
        study(intervals=[1, 2, 3, 0])


def test_covariates_stay_with_their_animals():
    frame = pd.DataFrame({"ch": ["100001", "001100", "110000", "100100"], "mass": [1.5, 2.5, 3.5, 4.5]})
    kept = ucarepy.read(frame, data_type="recoveries").drop_occasions([2]).to_frame(covariates=True)
    assert dict(zip(kept["mass"], kept["ch"], strict=True)) == {1.5: "1001", 3.5: "1100", 4.5: "1100"}


def test_a_removal_cannot_be_left_out():
    with pytest.raises(ucarepy.InputError, match="would pass for dead"):
        study({"101000": -1, "100011": 2}).drop_occasions([2])


def test_dropping_every_occasion_is_refused():
    with pytest.raises(ucarepy.InputError, match="0 occasions"):
        study().drop_occasions("1-4")


@pytest.mark.parametrize(
    "use", [ucarepy.closed, ucarepy.abundance, ucarepy.Histories.reverse, ucarepy.Histories.split_captures]
)
def test_what_is_for_live_data_refuses(use):
    with pytest.raises(ucarepy.InputError, match="dead recoveries"):
        use(study())
