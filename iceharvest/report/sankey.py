"""Where the energy came from and where it went."""

from __future__ import annotations

from iceharvest.core.profile import Floats
from iceharvest.report.flows import Flows
from iceharvest.report.style import COLOURS, Chart, amount, layout, numbers

# A store is two nodes, so that no flow runs in a circle.
NODES = {
    "Gas": "gas",
    "Grid import": "grid",
    "Solar": "solar",
    "Wind": "wind",
    "CHP": "chp",
    "Boiler": "boiler",
    "From battery": "battery",
    "From tank": "tank",
    "From borefield": "borefield",
    "From the ground": "other",
    "Loop water cooled": "loop",
    "Cooling loads": "harvested",
    "Electricity": "grid",
    "Air and ground": "other",
    "Heat pumps": "heat pumps",
    "Header": "header",
    "Cooling stations": "harvested",
    "Loop": "loop",
    "Heating loads": "buildings",
    "Plug loads": "buildings",
    "HVAC, appliances": "flexible",
    "Chillers": "heat pumps",
    "Pumps and fan": "other",
    "Grid export": "grid",
    "Into battery": "battery",
    "Into tank": "tank",
    "Into borefield": "borefield",
    "Tower": "tower",
    "Loop water warmed": "loop",
    "Losses": "other",
}
# What a solver leaves in a flow that is off, as a share of the largest flow.
NOISE_SHARE = 1e-7


def links_kwh(flows: Flows) -> dict[tuple[str, str], float]:
    """The energy from node to node, over the run."""
    lift_kw = flows["borefield/power_kw"] - flows.borefield_discharge_power_kw
    chp_loss_kw = flows["chp/fuel_kw"] - flows["chp/power_kw"] - flows["chp/heat_kw"]
    cooling_power_kw = flows["buildings/cooling_power_kw"]
    powers_kw: dict[tuple[str, str], Floats] = {
        ("Gas", "CHP"): flows["chp/fuel_kw"],
        ("Gas", "Boiler"): flows["boiler/fuel_kw"],
        ("CHP", "Electricity"): flows["chp/power_kw"],
        ("CHP", "Header"): flows["chp/heat_kw"],
        ("CHP", "Losses"): chp_loss_kw,
        ("Boiler", "Header"): flows["boiler/heat_kw"],
        ("Boiler", "Losses"): flows["boiler/fuel_kw"] - flows["boiler/heat_kw"],
        ("Grid import", "Electricity"): flows["grid/import_kw"],
        ("Solar", "Electricity"): flows["solar/power_kw"],
        ("Wind", "Electricity"): flows["wind/power_kw"],
        ("Electricity", "HVAC, appliances"): flows.flexible_kw,
        ("Electricity", "Heat pumps"): flows["heat_pump/power_kw"],
        ("Air and ground", "Heat pumps"): flows["heat_pump/heat_kw"] - flows["heat_pump/power_kw"],
        ("Heat pumps", "Header"): flows["heat_pump/heat_kw"],
        ("From battery", "Electricity"): flows["battery/discharge_kw"],
        ("Electricity", "Into battery"): flows["battery/charge_kw"],
        ("Electricity", "Grid export"): flows["grid/export_kw"],
        ("Electricity", "Plug loads"): flows.served_plug_kw,
        ("Electricity", "Pumps and fan"): flows.pumps_kw,
        ("Electricity", "Losses"): flows["grid/loss_kw"],
        ("Electricity", "Header"): flows.borefield_discharge_power_kw,
        ("Electricity", "Into borefield"): lift_kw,
        ("From tank", "Header"): flows["tank/discharge_kw"],
        ("From borefield", "Header"): flows["borefield/discharge_kw"],
        ("Header", "Into tank"): flows["tank/charge_kw"],
        ("Header", "Into borefield"): flows["borefield/header_charge_kw"],
    }
    if not flows.case.loop:
        powers_kw["Header", "Heating loads"] = flows.served_heating_kw
        powers_kw["Electricity", "Chillers"] = cooling_power_kw
        return {ends: flows.total(power_kw) for ends, power_kw in powers_kw.items()}
    harvested_kw = flows["buildings/harvested_kw"]
    powers_kw |= {
        ("Header", "Loop"): flows["loop/supplied_kw"],
        ("Cooling loads", "Cooling stations"): harvested_kw - cooling_power_kw,
        ("Electricity", "Cooling stations"): cooling_power_kw,
        ("Cooling stations", "Loop"): harvested_kw,
        ("From the ground", "Loop"): (-flows["loop/loss_kw"]).clip(0),
        ("Loop", "Heating loads"): flows.drawn_kw,
        ("Electricity", "Heating loads"): flows["buildings/heating_power_kw"],
        ("Loop", "Into borefield"): flows["borefield/loop_charge_kw"],
        ("Loop", "Tower"): flows["tower/heat_kw"],
        ("Loop", "Losses"): flows["loop/loss_kw"].clip(0),
    }
    links = {ends: flows.total(power_kw) for ends, power_kw in powers_kw.items()}
    kept_kwh = sum(kwh * ((to == "Loop") - (start == "Loop")) for (start, to), kwh in links.items())
    links["Loop", "Loop water warmed"] = max(kept_kwh, 0.0)
    links["Loop water cooled", "Loop"] = max(-kept_kwh, 0.0)
    return links


def sankey(flows: Flows) -> Chart | None:
    """The diagram, unless no energy flowed."""
    links = links_kwh(flows)
    least_kwh = max(NOISE_SHARE * max(links.values()), 1e-6)
    links = {ends: kwh for ends, kwh in links.items() if kwh > least_kwh}
    if not links:
        return None
    names = [name for name in NODES if any(name in ends for ends in links)]

    def through(name: str) -> str:
        sides = (sum(kwh for ends, kwh in links.items() if ends[at] == name) for at in (0, 1))
        mwh = max(sides) / 1000
        return amount(mwh) if mwh >= 0.01 else "&lt; 0.01"

    trace = {
        "type": "sankey",
        "valueformat": ",.2f",
        "valuesuffix": " MWh",
        "textfont": {"size": 12},
        "node": {
            "label": [f"{name} {through(name)}" for name in names],
            "color": [COLOURS[NODES[name]] for name in names],
            "line": {"width": 0},
            "pad": 18,
            "thickness": 14,
        },
        "link": {
            "source": [names.index(start) for start, _ in links],
            "target": [names.index(to) for _, to in links],
            "value": numbers([kwh / 1000 for kwh in links.values()]),
            "color": [_pale(COLOURS[NODES[start]]) for start, _ in links],
        },
    }
    margin = {"l": 10, "r": 10, "t": 15, "b": 25}
    frame = layout({"visible": False}, {"visible": False}, 500, margin=margin, hovermode="closest")
    note = "What goes into a store and what comes out differ by its losses and its change of level."
    return Chart("Energy flows (MWh)", [trace], frame, note, wide=True)


def _pale(colour: str) -> str:
    red, green, blue = bytes.fromhex(colour[1:])
    return f"rgba({red},{green},{blue},0.3)"
