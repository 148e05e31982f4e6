"""How true sizing is: `python -m benchmarks.sizing oemof FOLDER` and `... front CASE`."""

from __future__ import annotations

import time
from pathlib import Path
from typing import Annotated, Any

import pandas as pd
import typer

import iceharvest as ih
from iceharvest.accounts.ledger import emissions_kg
from iceharvest.accounts.prices import prices_on
from iceharvest.core.series import edges_of

app = typer.Typer(add_completion=False)
OEMOF_EUR_PER_MWH = 18.61
# The tutorial keeps no reserve on its peak days.
AS_THE_TUTORIAL = {"design.reserve_share": 0}


def oemof_case(folder: Path) -> ih.Case:
    """The district heating tutorial of oemof.solph, with its costs and its own input file."""
    data = pd.read_csv(folder / "input_data.csv", sep=";", index_col="date", parse_dates=True)
    data = data.tz_localize("UTC")
    bare = {"fixed_cost": 0, "index": 1, "upkeep_share": 0}
    kwh_per_m3 = 25.0
    return ih.Case(
        name="oemof district heating",
        timezone="UTC",
        currency="EUR",
        # Its boiler burns 0.95 of gas for 1 of heat, which is put into the price.
        tariff={
            "gas_per_kwh": 0.95 * data["gas price"] / 1000,
            "import_per_kwh": data["el_spot_price"] / 1000,
        },
        grid={},
        building=[{"name": "town", "heating_kw": 1000 * data["heat demand"]}],
        boiler={"heat_kw": 1000, "efficiency": 1, "upkeep_per_kwh": 0.0011},
        heat_pump={"heat_kw": 1000, "cop": 3.5, "upkeep_per_kwh": 0.0012},
        # It pays 0.1 a MWh each way, which is 0.2 on the way out but for the little that is lost.
        tank={
            "volume_m3": 24,
            "heat_kw": kwh_per_m3,
            "water_kj_m3_k": 3600 * kwh_per_m3 / 20,
            "loss_per_h": 0.001,
            "upkeep_per_kwh": 0.0002,
        },
        timing={"day_ahead_step_min": 60},
        design={
            "life_years": 20,
            "points": 1,
            "boiler": bare | {"cost_per_kw": 60},
            "heat_pump": bare | {"cost_per_kw": 500},
            "tank": bare | {"cost_per_m3": 1.06 * kwh_per_m3},
        },
    )


def oemof_figures(case: ih.Case, run: bool) -> dict[str, Any]:
    """The cheapest design, and its cost for each MWh of heat: as predicted, and as run."""
    front = ih.design(case, workers=0)
    point, heat_mwh = front.to_dict()["points"][0], case.building[0].heating_kw.values.sum() / 1000
    figures = point["capacities"] | {"predicted": point["annual_cost"] / heat_mwh}
    if run:
        summary = ih.run(front.cases[0]).summary()
        fixed = point["annual_cost"] - point["operating_cost"]
        figures |= {"run": (fixed + summary["cost"]) / heat_mwh}
        figures |= {"unserved_kwh": summary["unserved_kwh"]}
    return figures


def with_solar_and_demand(folder: Path, weather: Path, points: int = 10) -> ih.Case:
    """A case with a demand charge of 12 a kW, in which solar may be built."""
    changes = {"tariff.demand_per_kw": 12, "solar.power_kw": 100, "design.points": points}
    return ih.load_case(folder, changes | {"weather.file": str(weather.resolve())})


def front_figures(case: ih.Case, plan_only: bool = False) -> dict[str, Any]:
    """The compromise's predicted cost and tonnes, beside those of its whole year."""
    began = time.perf_counter()
    front = ih.design(case)
    seconds = time.perf_counter() - began
    point, sized = front.to_dict()["points"][front.compromise], front.cases[front.compromise]
    print(
        front.table.T.to_string(), f"\n{seconds:.0f} s; compromise {front.compromise}", flush=True
    )
    if plan_only:
        series = ih.plan_year(sized).record.series
        kg = emissions_kg(sized, series, prices_on(sized, edges_of(series)))
        year = {"cost": float(series["cost"].sum()), "emissions_kg": kg, "unserved_kwh": None}
    else:
        year = ih.run(sized).summary()
    scale = 365 / len(case.days)
    return {
        "cost": (point["operating_cost"], scale * year["cost"]),
        "emissions_t": (point["emissions_t"], scale * year["emissions_kg"] / 1000),
        "unserved_kwh": year["unserved_kwh"],
    }


@app.command()
def oemof(
    folder: Path, run: Annotated[bool, typer.Option(help="Also run the sized year.")] = True
) -> None:
    """Size oemof's tutorial: with no reserve, as it does, and with the default one."""
    case = oemof_case(folder)
    for title, changes in (("no reserve", AS_THE_TUTORIAL), ("default reserve", {})):
        figures = oemof_figures(ih.change_case(case, changes), run)
        costs = {key: figures.pop(key) for key in ("predicted", "run") if key in figures}
        print(f"{title}: " + ", ".join(f"{key} {value:,.0f}" for key, value in figures.items()))
        for key, cost in costs.items():
            print(f"  {key}: {cost:.3f} EUR/MWh, {cost / OEMOF_EUR_PER_MWH - 1:+.2%}", flush=True)


@app.command()
def front(
    case: Path,
    weather: Path,
    points: int = 10,
    plan_only: Annotated[bool, typer.Option(help="Stop after the long-term layer.")] = False,
) -> None:
    """Size a case with solar and a demand charge, and run the compromise's year."""
    figures = front_figures(with_solar_and_demand(case, weather, points), plan_only)
    for key in ("cost", "emissions_t"):
        predicted, found = figures[key]
        print(f"{key}: predicted {predicted:,.1f}, year {found:,.1f}, {found / predicted - 1:+.2%}")
    if not plan_only:
        print(f"unserved: {figures['unserved_kwh']:,.1f} kWh")


if __name__ == "__main__":
    app()
