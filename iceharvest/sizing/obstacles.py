"""Finds out why no allowed design serves a site."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pyomo.environ as pyo

from iceharvest.case.change import changed
from iceharvest.plant.model import Expression
from iceharvest.sizing.candidates import KEYS
from iceharvest.sizing.model import SizingModel, SizingProblem
from iceharvest.solvers.highs import Relaxation
from iceharvest.solvers.program import Compiled, Floats

SHORT_KW = 1e-3
MONEY_LIMITS = {"design.budget": None, "design.max_payback_years": None}
# What could close each balance, for when no bound is to blame.
REMEDIES = {
    "heat missing": ("boiler", "chp"),
    "heat that": ("tower",),
    "power missing": ("grid", "chp"),
}


def falls_short(sizing: SizingModel) -> list[tuple[float, str, str]]:
    """The kW, the meaning and the day of each slack that the solved model uses, largest first."""
    found = [
        (float(plant.values(slack).max()), meaning, day)
        for day, plant in sizing.plants.items()
        for meaning, slack in plant.slacks.items()
    ]
    return sorted((item for item in found if item[0] > SHORT_KW), reverse=True)


def explain(problem: SizingProblem) -> str:
    """The limit that is in the way, found by lifting the limits on money first."""
    design, currency = problem.case.design, problem.case.currency
    sizing = SizingModel(replace(problem, case=changed(problem.case, MONEY_LIMITS)))
    compiled, slopes = _relax(sizing, sizing.shortfall_cost)
    if shortfalls := falls_short(sizing):
        short_kw, meaning, day = shortfalls[0]
        limits = _binding_limits(sizing, compiled, slopes) or _missing(problem, meaning)
        return f"{meaning}, up to {short_kw:,.0f} kW on {day}. The limit is {' and '.join(limits)}"
    for plant in sizing.plants.values():
        for slack in plant.slacks.values():
            slack.setub(0)
    if design.budget is not None:
        _relax(sizing, sizing.capital + sizing.shortfall_cost)
        least = pyo.value(sizing.capital)
        if least > design.budget or not design.max_payback_years:
            return (
                f"design.budget is {design.budget:,.0f} {currency}, and serving the loads takes "
                f"more than {max(least, design.budget):,.0f}"
            )
    if design.max_payback_years:
        within = "" if design.budget is None else " within design.budget"
        return (
            f"nothing{within} that serves the loads pays back in design.max_payback_years, "
            f"{design.max_payback_years:g}"
        )
    return "the CHP's minimum load and times leave a balance open; allow a boiler or a store"


def _relax(sizing: SizingModel, objective: Expression) -> tuple[Compiled, Floats]:
    """Solve the relaxation, and return how the objective moves with each variable's bound."""
    sizing.model.del_component("objective")
    sizing.model.objective = pyo.Objective(expr=objective)
    compiled = Compiled(sizing.model)
    outcome, program = Relaxation(compiled.program).solve(), compiled.program
    if outcome.point is None or outcome.duals is None:
        return compiled, np.zeros(len(program.cost))
    compiled.load(outcome.point)
    return compiled, program.cost - program.linear.T @ outcome.duals


def _binding_limits(sizing: SizingModel, compiled: Compiled, slopes: Floats) -> list[str]:
    """The case's keys whose bounds add to the shortfall."""
    case, model = sizing.problem.case, sizing.model

    def hurts(*variables: object) -> bool:
        return sum(slopes[compiled.column(item)] for item in variables) < -1e-6

    limits = []
    for name, item in sizing.sized.items():
        given = getattr(case.design, name)
        is_bounded = given.existing or given.per_unit("max") is not None
        if is_bounded and model.share[name].value > 1 - 1e-6 and _would_help(sizing, name):
            limits.append(f"{item.bound_key} ({item.most:,.6g})")
    if case.grid and case.grid.import_kw is not None:
        bought = [
            v for plant in sizing.plants.values() for v in plant.model.grid.import_kw.values()
        ]
        if any(hurts(variable) for variable in bought):
            limits.append(f"grid.import_kw ({case.grid.import_kw:,.6g})")
    return limits


def _would_help(sizing: SizingModel, name: str) -> bool:
    """Whether the shortfall falls if this component alone may be far larger."""
    problem = sizing.problem
    larger = [
        replace(item, most=10 * item.most) if item.name == name else item
        for item in problem.candidates
    ]
    trial = SizingModel(replace(problem, candidates=larger))
    _relax(trial, trial.shortfall_cost)
    return bool(pyo.value(trial.shortfall_cost) < 0.999 * pyo.value(sizing.shortfall_cost))


def _missing(problem: SizingProblem, meaning: str) -> list[str]:
    """A component that is ruled out, or absent, and would close this balance."""
    ruled_out = {
        item.name: item for item in problem.candidates if item.name in KEYS and not item.most
    }
    names = next((names for start, names in REMEDIES.items() if meaning.startswith(start)), ())
    for name in names:
        if name in ruled_out:
            return [f"{ruled_out[name].bound_key} (0)"]
        if getattr(problem.case, name) is None:
            return [f"that the case has no [{name}] to size"]
    return ["loop.max_flow_kg_s, or the loop's range of temperature"]
