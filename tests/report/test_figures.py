import itertools
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from coloraide import Color

import iceharvest as ih
from iceharvest.report.diagram import diagram
from iceharvest.report.flows import Flows
from iceharvest.report.sankey import DEFICIT, SURPLUS, links_kwh
from iceharvest.report.style import COLOURS
from tests.sites import plain_case, small_case


def traces(figure):
    return {trace.name: np.array(trace.y, dtype=float) for trace in figure.data}


@pytest.fixture(scope="module")
def figures(small):
    return small.figures() | small.figures("2023-01-25")


@pytest.fixture(scope="module")
def plain():
    house = {"name": "house", "plug_kw": 100.0, "heating_kw": 80.0, "cooling_kw": 35.0}
    case = plain_case(start="2023-03-12", building=[house], boiler={"heat_kw": 100})
    return ih.run(case, workers=0)


@pytest.mark.parametrize("name", ["small", "troubled", "plain"])
def test_every_inner_node_of_the_sankey_balances(name, request):
    results = request.getfixturevalue(name)
    trace = results.figures()["sankey"].data[0]
    # These two would close any balance.
    assert not [text for text in trace.node.label if text.startswith((DEFICIT, SURPLUS))]
    link = trace.link
    source, target, value = map(np.array, (link.source, link.target, link.value))
    inner = set(source) & set(target)
    assert len(inner) >= 3
    for node in inner:
        assert value[target == node].sum() == pytest.approx(value[source == node].sum(), rel=1e-4)


def test_what_the_sankey_leaves_in_the_loop_is_its_change_of_temperature(small):
    links = links_kwh(Flows(small.contents))
    mass_kg = 1000 * np.pi * 0.15**2 / 4 * np.array([120, 180, 150])
    rise_k = np.array(small.final_state.loop_c) - small.initial_state.loop_c
    kept_kwh = links["Loop", "Loop water warmed"] - links["Loop water cooled", "Loop"]
    assert kept_kwh == pytest.approx(mass_kg @ rise_k * 4.186 / 3600, abs=0.1)


def test_a_site_without_a_loop_on_a_23_hour_day_by_hand(plain):
    whole, day = plain.figures(), plain.figures("2023-03-12")
    cost = {name: y.item() for name, y in traces(whole["monthly_cost"]).items()}
    assert cost == pytest.approx({"Imports": 23 * 11, "Boiler gas": 23 * 4, "Baseline": 23 * 15})
    assert not {"harvest", "borefield", "loop_temperature"} & set(whole)
    assert list(day) == ["electricity", "heat", "units"]
    assert day["heat"].data[0].width == (6, 6, 6, 5)
    clock = day["heat"].layout.xaxis
    assert dict(zip(clock.ticktext, clock.tickvals, strict=True))["04:00"] == 3


def test_totals_match_the_summary(small, figures):
    summary = small.summary()
    cost = traces(figures["monthly_cost"])
    assert cost.pop("Baseline").sum() == pytest.approx(summary["baseline_cost"])
    assert sum(cost.values()).sum() == pytest.approx(summary["cost"], rel=1e-5)
    harvested_mwh = sum(trace.x[0] for trace in figures["harvest"].data)
    assert 1000 * harvested_mwh == pytest.approx(summary["harvested_kwh"], rel=1e-5)
    imports_mwh = traces(figures["tariff_periods"])["Imports"]
    assert 1000 * imports_mwh.sum() == pytest.approx(summary["import_kwh"])
    layers = {name: y.sum() for name, y in traces(figures["layer_costs"]).items()}
    keys = {"Long-term": "long_term_cost", "Day-ahead": "day_ahead_cost", "Dispatch": "cost"}
    assert layers == pytest.approx({name: summary[key] for name, key in keys.items()})
    level_mwh = figures["borefield"].data[0].y[-1]
    assert 1000 * level_mwh == pytest.approx(summary["borefield_end_kwh"], abs=0.01)


def test_a_day_shows_its_own_steps_and_its_power_balances(small, figures):
    day = small.dispatch.loc["2023-01-25"]
    power = traces(figures["electricity"])
    assert power.pop("Import price")[[0, 4, 8]] == pytest.approx([0.03, 0.11, 0.26])
    assert power["CHP"] == pytest.approx(day["chp/power_kw"].to_numpy(), abs=1e-3)
    assert sum(power.values()) == pytest.approx(0, abs=0.05)
    assert list(traces(figures["units"])["CHP"] > 0) == list(day["chp/on"] > 0.5)
    mean_c = np.array(figures["loop_temperature"].data[0].z)[::2, 1]
    assert mean_c == pytest.approx(day["loop/mean_c"].to_numpy(), abs=0.051)


def test_every_axis_has_a_unit_and_every_component_one_colour(figures):
    for name, figure in figures.items():
        for axis in (*figure.select_xaxes(), *figure.select_yaxes()):
            if axis.visible is not False and axis.type not in ("date", "category"):
                assert axis.title.text.endswith(")"), name
    for kind in ("chp", "battery", "tank"):
        colours = [
            trace.marker.color if trace.type == "bar" else trace.line.color
            for figure in figures.values()
            for trace in figure.data
            if (trace.name or "").lower().startswith(kind)
        ]
        assert len(colours) > 2
        assert set(colours) == {COLOURS[kind]}


def test_forty_buildings_each_get_their_own_place():
    buildings = [{"name": f"house {n}", "pipe_m": 50} for n in range(40)]
    notes = diagram(small_case({"building": buildings})).layout["annotations"]
    boxes = [note for note in notes if "bordercolor" in note]
    assert [box["text"] for box in boxes[7:47]] == [item["name"] for item in buildings]
    assert len({(box["x"], box["y"]) for box in boxes}) == len(boxes)


def test_an_island_with_one_unit_is_reported(tmp_path):
    case = plain_case(grid=None, chp={"power_kw": 150, "jacket_share": 0})
    results = ih.run(case, workers=0)
    results.report(tmp_path / "island.html")
    assert "tariff_periods" not in results.figures()
    assert list(traces(results.figures("2023-01-24")["electricity"])) == ["CHP", "Plug loads"]


def test_a_failed_verification_heads_the_page(small, tmp_path):
    layers = small.contents.layers
    broken = layers["dispatch"] | {"chp/power_kw": layers["dispatch"]["chp/power_kw"] + 50}
    broken["loop/mean_c"] = np.append(np.nan, broken["loop/mean_c"][1:])
    results = ih.Results(replace(small.contents, layers=layers | {"dispatch": broken}))
    results.report(tmp_path / "page.html")
    assert "Verification failed. Do not rely" in (tmp_path / "page.html").read_text("utf-8")


def test_what_cannot_be_shown_is_refused(small):
    with pytest.raises(ih.InputError, match="2023-01-25 was not run"):
        ih.Results(replace(small.contents, days=small.contents.days[:1])).figures("2023-01-25")
    with pytest.raises(ih.InputError, match="no finished day"):
        ih.Results(replace(small.contents, days=())).figures()


def test_plotly_is_not_loaded_until_it_is_needed():
    script = "import sys, iceharvest.cli; print({'plotly', 'openpyxl'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


@pytest.mark.parametrize("deficiency", ["protan", "deutan", "tritan"])
def test_colour_blind_readers_can_tell_the_bars_of_a_figure_apart(figures, deficiency):
    compared = 0
    for name, figure in figures.items():
        colours = {trace.marker.color for trace in figure.data if trace.type == "bar"}
        for first, second in itertools.combinations(colours, 2):
            seen = [Color(item).filter(deficiency) for item in (first, second)]
            # About 2 is the least difference that anyone notices.
            assert seen[0].delta_e(seen[1], method="2000") >= 8, (name, first, second)
            compared += 1
    assert compared > 50
