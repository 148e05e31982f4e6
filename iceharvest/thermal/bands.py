"""Cuts the loop's range into bands within which every station's power is linear."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from iceharvest.case.profile import Floats
from iceharvest.plant.model import Plant
from iceharvest.thermal.estimate import Estimate, Estimator, Flags
from iceharvest.thermal.heat_pump import HEATING
from iceharvest.thermal.linear_loop import Gates

# Kept clear of every hard limit, beyond the spread expected along the loop at full flow.
MARGIN_K = 0.5
MARGIN_OF_SPREAD = 0.1
# A bend in the COP curve this near to another edge is not worth a band of its own.
NEAREST_BEND_K = 5.0


@dataclass(frozen=True)
class Band:
    """A range of the loop's mean temperature in one step."""

    step: int
    low_c: float
    high_c: float
    floor_c: float
    """The limit below which one of the band's modes, or the loop itself, would fail."""
    ceiling_c: float
    direct: Flags
    open_gates: frozenset[str]


class BandCutter:
    """Finds the mean temperatures at which a mode starts to work, and cuts there."""

    def __init__(self, plant: Plant, estimator: Estimator, gates: Gates) -> None:
        self.plant, self.estimator = plant, estimator
        self.caution = 0.0 if estimator.ideal else plant.form.caution
        limits = estimator.limits
        self.coldest_c = self._inside(self._full_flow(limits.min_c).coldest_c, limits.min_c, 1)
        self.hottest_c = self._inside(self._full_flow(limits.max_c).hottest_c, limits.max_c, -1)
        self.direct_edge_c = self._direct_edges()
        self.gate_edge_c = {}
        for name, needed_c in gates.items():
            offset_k = self._full_flow(needed_c).return_offset_k
            self.gate_edge_c[name] = self._inside(needed_c - np.minimum(offset_k, 0), needed_c, 1)
        self.cop_edge_c = self._cop_edges()
        self.bends_c = sorted(
            {
                float(item.pump.inlet_at_cop_c(item.pump.keys.cop_max, item.pump.keys.min_delta_k))
                for item in estimator.stations
            }
        )

    def _full_flow(self, mean_c: float | Floats) -> Estimate:
        estimator = self.estimator
        direct = estimator.modes_at(float(np.mean(mean_c)))[:, None]
        steps = np.arange(len(self.plant.steps))
        return estimator.at(steps, mean_c, direct, estimator.limits.max_flow_kg_s)

    def _inside(self, edge_c: Floats, limit_c: float | Floats, inward: int) -> Floats:
        margin_k = MARGIN_K + MARGIN_OF_SPREAD * np.abs(edge_c - limit_c)
        return edge_c + inward * self.caution * margin_k

    def _direct_edges(self) -> Floats:
        """[station, step]: stations with one threshold go direct together, when all of them can."""
        estimator = self.estimator
        signs, loaded = estimator.sign, estimator.load_kw > 0
        edges_c = np.where(signs == HEATING, np.inf, -np.inf)[:, None] + np.zeros(loaded.shape)
        allowed = estimator.may_be_direct
        for sign, limit_c in set(zip(signs[allowed], estimator.direct_c[allowed], strict=True)):
            group = allowed & (signs == sign) & (estimator.direct_c == limit_c)
            adverse_k = sign * self._full_flow(limit_c).inlet_offset_k[group]
            worst_k = np.where(loaded[group], adverse_k, 0).max(axis=0).clip(0)
            edge_c = self._inside(limit_c - sign * worst_k, limit_c, -sign)
            edges_c[group] = np.where(loaded[group].any(axis=0), edge_c, edges_c[group])
        return edges_c

    def _cop_edges(self) -> Floats:
        """[station, step]: the mean beyond which a heat pump would fall below its lowest COP."""
        estimator = self.estimator
        middle = self._full_flow((estimator.limits.min_c + estimator.limits.max_c) / 2)
        edges_c = np.zeros(estimator.load_kw.shape)
        for place, station in enumerate(estimator.stations):
            pump = station.pump
            limit_c = pump.inlet_at_cop_c(pump.keys.cop_min, middle.least_delta_k[place])
            edge_c = self._inside(limit_c - middle.inlet_offset_k[place], limit_c, -pump.sign)
            edges_c[place] = np.where(station.load_kw > 0, edge_c, pump.sign * np.inf)
        return edges_c

    def cut(self, t: int, include_c: float | None = None) -> list[Band]:
        """A step's bands, coldest first, stretched if need be to include a temperature."""
        limits = self.estimator.limits
        low_c, high_c = float(self.coldest_c[t]), float(self.hottest_c[t])
        if low_c > high_c:
            low_c = high_c = float(np.clip((low_c + high_c) / 2, limits.min_c, limits.max_c))
        if include_c is not None:
            low_c, high_c = min(low_c, include_c), max(high_c, include_c)
        if limits.mean_c is not None:
            low_c = high_c = limits.mean_c
        gate_c = {name: float(edge_c[t]) for name, edge_c in self.gate_edge_c.items()}
        hard_c = [*self.direct_edge_c[:, t].tolist(), *gate_c.values()]
        cuts_c = {low_c, high_c, *(edge for edge in hard_c if low_c < edge < high_c)}
        for bend_c in self.bends_c:
            nearest_k = min(abs(bend_c - cut_c) for cut_c in cuts_c)
            if low_c < bend_c < high_c and nearest_k > NEAREST_BEND_K:
                cuts_c.add(bend_c)
        spans = list(pairwise(sorted(cuts_c))) or [(low_c, high_c)]
        bands = [self._band(t, span, (low_c, high_c), gate_c) for span in spans]
        # If no temperature suits every heat pump, the dispatch must find what can be served.
        return [band for band in bands if band.low_c <= band.high_c] or [
            self._band(t, span, (low_c, high_c), gate_c, keep_cop=False) for span in spans
        ]

    def _band(
        self,
        t: int,
        span_c: tuple[float, float],
        range_c: tuple[float, float],
        gate_c: dict[str, float],
        keep_cop: bool = True,
    ) -> Band:
        heating = self.estimator.sign == HEATING
        edge_c = self.direct_edge_c[:, t]
        direct = np.where(heating, edge_c <= span_c[0], edge_c >= span_c[1])
        open_gates = frozenset(name for name, edge in gate_c.items() if edge <= span_c[0])
        limit_c = np.where(direct, edge_c, self.cop_edge_c[:, t])
        counts = direct | keep_cop
        floor_c = max(
            [range_c[0], *limit_c[heating & counts].tolist(), *(gate_c[key] for key in open_gates)]
        )
        ceiling_c = min([range_c[1], *limit_c[~heating & counts].tolist()])
        low_c, high_c = max(span_c[0], floor_c), min(span_c[1], ceiling_c)
        return Band(t, low_c, high_c, floor_c, ceiling_c, direct, open_gates)
