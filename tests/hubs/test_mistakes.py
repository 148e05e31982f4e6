"""A mistake in a part's keys is named."""

import pytest

import iceharvest as ih
from tests.hubs.parts import ROOM
from tests.sites import plain_case

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*(stopped at a|fell back):iceharvest.ScheduleWarning"
)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"boiler": [{"heat_kw": 1}]}, r"each \[\[boiler\]\] needs a name"),
        ({"boiler": [{"name": "x", "heat_kw": -1}]}, "boiler.x.heat_kw: must be greater"),
        ({"boiler": [{"name": "x/y", "heat_kw": 1}]}, 'without "/"'),
        ({"boiler": [{"name": "x", "heat_kw": 1}] * 2}, "name is used twice"),
        ({"hub": [{"name": "a"}, {"name": "b"}]}, 'building "house": hub is needed'),
        ({"building.house.hub": "a"}, r'"a" is not a \[\[hub\]\]'),
        ({"heat_pump.heat_kw": 5}, r"give its cop, or a \[ground\]"),
        ({"ground.model": "g-function"}, "needs rows, columns"),
        ({"solar.power_kw": 5}, "weather.global_w_m2 is needed"),
        ({"building.house.room": ROOM}, "weather.air_c is needed"),
        ({"building.house.room": ROOM | {"min_c": 30}}, "min_c must be at most max_c"),
        (
            {"building.house.appliance": [{"name": "x", "power_kw": 1, "run_h": 1}]},
            "not whole steps",
        ),
        ({"building.house.rule": [{"when": "x on", "then": "y off"}]}, 'names "x"'),
        (
            {"chp": {"power_kw": 5, "corners": [{"power_kw": 5, "heat_kw": 5, "fuel_kw": 9}]}},
            "more than fuel_kw",
        ),
    ],
)
def test_mistakes_are_named(changes, cause):
    with pytest.raises(ih.InputError, match=cause):
        ih.change_case(plain_case(), changes)
