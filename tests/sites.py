"""Small synthetic sites that solve in a fraction of a second a day."""

import numpy as np
import pandas as pd

import iceharvest as ih

ZONE = "America/Toronto"


def hourly(start, days, values):
    """A series over whole local days, from a function of the local hour."""
    first = pd.Timestamp(start)
    index = pd.date_range(first, first + pd.Timedelta(days=days), freq="h", tz=ZONE)[:-1]
    return pd.Series(values(index.hour.to_numpy()), index=index, dtype=float)


def wave(mean, swing, peak_hour):
    return lambda hour: mean + swing * np.cos((hour - peak_hour) * np.pi / 12)


def small_case(overrides=None, without=(), *, start="2023-01-24", days=2, step_min=120):
    """Two buildings with every component: one harvests, the other heats."""

    def series(*shape):
        return hourly(start, days, wave(*shape))

    case = ih.Case(
        name="small",
        timezone=ZONE,
        weather={"wet_bulb_c": series(2, 3, 15)},
        tariff={
            "gas_per_kwh": 0.04,
            "water_per_m3": 2.0,
            "period": [
                {"name": "night", "hours": ["22:00-06:00"], "per_kwh": 0.03},
                {"name": "peak", "hours": ["16:00-20:00"], "per_kwh": 0.26},
                {"name": "day", "per_kwh": 0.11},
            ],
        },
        loop={
            "min_flow_kg_s": 3,
            "max_flow_kg_s": 45,
            "inner_diameter_m": 0.15,
            "outer_diameter_m": 0.25,
            "return_m": 150,
            "exchanger_kw": 900,
        },
        building=[
            {
                "name": "shop",
                "pipe_m": 120,
                "heating_kw": series(60, 30, 5),
                "cooling_kw": series(40, 30, 15),
                "refrigeration_kw": 30.0,
                "plug_kw": series(110, 40, 14),
            },
            {
                "name": "flats",
                "pipe_m": 180,
                "heating_kw": series(380, 120, 6),
                "plug_kw": series(90, 35, 19),
            },
        ],
        chp={
            "power_kw": 220,
            "ramp_per_h": 0.3,
            "min_up_h": 4,
            "min_down_h": 4,
            "start_cost": 5,
            "upkeep_per_kwh": 0.012,
        },
        boiler={"heat_kw": 700, "min_load": 0.05},
        tank={"volume_m3": 30, "heat_kw": 220, "loss_per_h": 0.002},
        battery={"energy_kwh": 200, "power_kw": 80, "min_soc": 0.1, "upkeep_per_kwh": 0.01},
        borefield={"energy_kwh": 20000, "charge_kw": 150, "discharge_kw": 120, "loss_per_h": 5e-5},
        tower={"heat_kw": 500},
        grid={"import_kw": 900, "voltage_kv": 0.6},
        timing={"long_term_step_min": step_min, "day_ahead_step_min": step_min},
    )
    return ih.change_case(case, overrides, without)


OPTIONAL = ("chp", "tank", "battery", "borefield")


def random_case(seed, days=1, step_min=180):
    """A site that can serve its loads, with random parts, loads and prices, some negative."""
    rng = np.random.default_rng(seed)
    start = str(rng.choice(["2023-01-10", "2023-03-12", "2023-07-31", "2023-11-05"]))

    def load(most_kw):
        mean_kw = most_kw * rng.random() * (rng.random() < 0.8)
        return hourly(start, days, wave(mean_kw, mean_kw * rng.random(), 24 * rng.random()))

    buildings = [
        {
            "name": f"building {place}",
            "pipe_m": rng.uniform(30, 400),
            "heating_kw": load(110),
            "cooling_kw": load(50),
            "plug_kw": load(70) + 5,
            "heating_supply_c": rng.choice([40.0, 60.0]),
        }
        for place in range(rng.integers(1, 4))
    ]
    mean_price = rng.uniform(-0.02, 0.2)
    price = hourly(start, days, lambda hour: rng.normal(mean_price, 0.08, len(hour)))
    choices = {
        "building": buildings,
        "tariff.import_per_kwh": price,
        "tariff.gas_per_kwh": rng.uniform(0.02, 0.08),
        "tariff.export_per_kwh": rng.choice([0.0, 0.05]),
        "tariff.carbon_tax_per_kwh": rng.choice([0.0, 0.01]),
        "weather.wet_bulb_c": rng.uniform(-10, 22),
        "grid.export_kw": rng.choice([0.0, 150.0]),
        "grid.apparent_kva": [None, 1100.0][rng.integers(2)],
        "chp.power_kw": rng.uniform(60, 250),
        "tank.mixing_m3_h": rng.choice([0.0, 0.0, 0.05]),
        "loop.flow_ramp_kg_s_h": [None, None, 8.0][rng.integers(3)],
        "borefield.only_harvested_heat": bool(rng.random() < 0.3),
        "stations.direct_heating": bool(rng.random() < 0.8),
        "stations.direct_cooling": bool(rng.random() < 0.8),
    }
    without = [name for name in OPTIONAL if rng.random() < 0.3]
    return small_case(choices, without, start=start, days=days, step_min=step_min)


def steps(values, start="2023-01-24", minutes=None):
    """A series with these values over one day, in equal steps, or over as long as they last."""
    frequency = pd.Timedelta(minutes=minutes or 1440 // len(values))
    index = pd.date_range(start, periods=len(values), freq=frequency, tz=ZONE)
    return pd.Series(values, index=index, dtype=float)


def plain_case(step_min=360, days=1, start="2023-01-24", **sections):
    """A site without a loop, with round figures, that can be solved by hand."""
    timing = {"long_term_step_min": step_min, "day_ahead_step_min": step_min}
    keys = {
        "timezone": ZONE,
        "tariff": {"import_per_kwh": 0.1, "gas_per_kwh": 0.04},
        "building": [{"name": "house", "plug_kw": 100.0}],
        "grid": {},
        "solver": {"gap": 1e-6},
        "timing": timing | {"start": start, "days": days},
    }
    return ih.Case(**keys | sections)


def cyclic_day(case):
    """The case's first day through the two lower layers, ending as it began."""
    schedule = ih.dispatch(case, ih.commit_day(case, None, case.days[0]))
    assert not schedule.problems
    return schedule
