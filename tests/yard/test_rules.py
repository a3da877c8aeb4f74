import pytest

from yard.locomotives import handling
from yard.locomotives.catalogue import load_locomotive_type
from yard.rules import TrackAhead, shunting_limit_mps
from yard.units import kmh


@pytest.mark.verifies("ONB-11")
@pytest.mark.parametrize(
    ("consist", "limits_kmh"),
    [
        ({"wagons": False, "wagons_lead": True}, [60, 5, 20, 15, 3]),
        ({"wagons": True, "air_brakes": True}, [60, 5, 20, 5, 3]),
        ({"wagons": True}, [40, 5, 20, 5, 3]),
        ({"wagons": True, "wagons_lead": True, "air_brakes": True}, [25, 5, 20, 3, 3]),
    ],
)
def test_the_shunting_limits_by_case(consist, limits_kmh):
    assert [kmh(shunting_limit_mps(**consist, track=track)) for track in TrackAhead] == pytest.approx(limits_kmh)


@pytest.mark.parametrize("rate", [handling.gaining_mps2, handling.easing_mps2, handling.stopping_mps2])
def test_a_heavier_train_changes_its_speed_more_slowly_but_always_does(rate):
    tem2 = load_locomotive_type("tem2")
    assert rate(tem2, 200, 2) > rate(tem2, 2000, 20) > rate(tem2, 20_000, 0) >= handling.SLUGGISH_MPS2
