"""Forecasts that are wrong in a known way: hardly for the next minutes, and fully for tomorrow."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from iceharvest.case.change import changed
from iceharvest.case.families import Renewable
from iceharvest.case.site import ONE_DAY, Case
from iceharvest.chance.errors import Errors
from iceharvest.chance.information import KINDS
from iceharvest.chance.quantiles import Shape
from iceharvest.core.profile import Floats, Profile, Signal, mean_over
from iceharvest.layers.day_inputs import cut_to_days
from iceharvest.layers.look_ahead import look_ahead_days

STEP_S = 900
# However large the error, a true value is at least this share of its forecast.
LEAST_SHARE = 0.2
SUN = ("global_w_m2", "direct_w_m2", "diffuse_w_m2")
TEMPERATURES = ("air_c", "wet_bulb_c")


@dataclass(frozen=True)
class Knowledge:
    """What a controller is told: `case` to plan by, and newer forecasts if there are any."""

    case: Case
    _newer: SyntheticForecasts | None = None

    @classmethod
    def of(cls, truth: Case, forecast: Case | None, seed: int) -> Knowledge:
        """A given forecast, or else synthetic ones."""
        if forecast:
            return cls(forecast)
        synthetic = SyntheticForecasts(truth, seed)
        return cls(synthetic.long_before(), synthetic)

    @classmethod
    def perfect(cls, truth: Case) -> Knowledge:
        """With nothing to guard against, it keeps no reserve and leaves no room."""
        return cls(changed(truth, {"uncertainty": {"load_error": 0, "renewable_error": 0}}))

    def at(self, now_s: int) -> Case:
        """The forecast at a time."""
        return self._newer.at(now_s) if self._newer else self.case


class SyntheticForecasts:
    """One draw of the errors of `[uncertainty]`, for every load, the sun, the wind and the air."""

    def __init__(self, truth: Case, seed: int) -> None:
        self._truth, days, keys = truth, truth.days, truth.uncertainty
        first_s, end_s = truth.midnight_s(days[0]), truth.midnight_s(days[-1] + ONE_DAY)
        self._edges_s = np.append(np.arange(first_s, end_s, STEP_S), end_s)
        random = np.random.default_rng([seed, days[0].toordinal()])
        self._keep, steps = float(np.exp(-STEP_S / 3600 / keys.memory_h)), len(self._edges_s) - 1
        loads = Errors.of(keys).paths(random, len(KINDS) * len(truth.building), steps, self._keep)
        weather = Errors(0.0, 0.0, 1.0, Shape(0.0)).paths(random, 3, steps, self._keep)
        sizes = [[keys.renewable_error], [keys.renewable_error], [keys.weather_error_k]]
        self._errors = np.vstack([sizes * weather, loads])

    def long_before(self) -> Case:
        """The whole case, with the errors at their full size."""
        return self._with_errors(self._truth, self._errors, slice(None))

    def at(self, now_s: int) -> Case:
        """Today and the days that it looks ahead, as one who has measured until now sees them."""
        truth, today = self._truth, self._truth.date_of(now_s)
        days = cut_to_days(
            truth, today, 1 + min(look_ahead_days(truth), (truth.days[-1] - today).days)
        )
        bounds_s = [days.midnight_s(day) for day in (days.days[0], days.days[-1] + ONE_DAY)]
        steps = slice(*np.searchsorted(self._edges_s, bounds_s))
        last = int(np.searchsorted(self._edges_s, now_s, side="right")) - 2
        # What is left of the last measured error is known, and so is no error.
        lead = (np.arange(steps.start, steps.stop) - last).clip(0)
        known = self._errors[:, [max(last, 0)]] * self._keep**lead
        return self._with_errors(days, (self._errors[:, steps] - known) * (lead > 0), steps)

    def _with_errors(self, truth: Case, errors: Floats, steps: slice) -> Case:
        edges_s = self._edges_s[steps.start : steps.stop and steps.stop + 1]
        sun, wind, _, *loads = 1 / np.maximum(1 + errors, LEAST_SHARE)

        def wrong(signal: Signal, factor: Any, less: Any = 0.0) -> Profile:
            return Profile(edges_s, mean_over(signal, edges_s) * factor - less)

        def on_own_steps(signal: Signal | None, factor: Floats) -> Signal | None:
            """The weather's steps decide where the sun stands, so they are kept."""
            if not isinstance(signal, Profile):
                return None if signal is None else wrong(signal, factor)
            rows = np.searchsorted(edges_s[1:-1], signal.edges_s[:-1], side="right")
            return Profile(signal.edges_s, signal.values * factor[rows])

        weather = {name: on_own_steps(getattr(truth.weather, name), sun) for name in SUN}
        # Power goes with the cube of the wind's speed.
        weather["wind_m_s"] = on_own_steps(truth.weather.wind_m_s, np.cbrt(wind))
        for name in TEMPERATURES:
            if (signal := getattr(truth.weather, name)) is not None:
                weather[name] = wrong(signal, 1.0, errors[2])
        shares = iter(loads)
        buildings = tuple(
            item.model_copy(
                update={
                    name: wrong(getattr(item, name), share)
                    for names, share in zip(KINDS.values(), shares, strict=False)
                    for name in names
                }
            )
            for item in truth.building
        )
        changes = {"building": buildings, "weather": truth.weather.model_copy(update=weather)}

        def foreseen(unit: Any) -> Any:
            if unit.available_kw is None:
                return unit
            factor = sun if SUN[0] in unit.weather_needs({}) else wind
            return unit.model_copy(update={"available_kw": wrong(unit.available_kw, factor)})

        for name, value in truth:
            if isinstance(value, Renewable):
                changes[name] = foreseen(value)
            elif isinstance(value, tuple) and value and isinstance(value[0], Renewable):
                changes[name] = tuple(map(foreseen, value))
        return truth.model_copy(update=changes)
