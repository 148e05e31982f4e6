"""The loads' errors: one part that they all share, and one of each load's own."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from iceharvest.case.uncertainty import Uncertainty
from iceharvest.chance.quantiles import Shape, quantile_of_sum
from iceharvest.core.profile import Floats

# How a day says that it could not keep a reserve.
MISSING = "reserve missing"


@dataclass(frozen=True)
class Errors:
    """A load is its forecast times 1 + `bias` + `shared`·z₀ + `own`·z, with each z of `shape`."""

    bias: float
    shared: float
    own: float
    shape: Shape

    @classmethod
    def of(cls, keys: Uncertainty) -> Errors:
        """As a case describes them."""
        bias, size, shape = 0.0, keys.load_error, Shape(keys.skewness)
        if keys.past_errors:
            past = np.array(keys.past_errors)
            bias, size, shape = float(past.mean()), float(past.std()), Shape.of(past)
        return cls(bias, size * keys.correlation**0.5, size * (1 - keys.correlation) ** 0.5, shape)

    def quantile_kw(self, effects_kw: Floats, confidence: float) -> Floats:
        """Of a power's error. The first axis holds each load's part of that power, as forecast."""
        columns = effects_kw.reshape(len(effects_kw), int(np.prod(effects_kw.shape[1:])))
        weights = np.vstack([self.shared * columns.sum(axis=0), self.own * columns])
        quantile_kw = self.bias * columns.sum(axis=0) + quantile_of_sum(
            weights, self.shape, confidence
        )
        return np.asarray(quantile_kw.reshape(effects_kw.shape[1:]))

    def paths(self, random: np.random.Generator, loads: int, steps: int, keep: float) -> Floats:
        """[load, step] errors, each of whose parts keeps this share of itself from step to step."""
        normal = random.standard_normal((loads + 1, steps))
        for t in range(1, steps):
            normal[:, t] = keep * normal[:, t - 1] + np.sqrt(1 - keep**2) * normal[:, t]
        parts = self.shape.from_normal(normal)
        return np.asarray(self.bias + self.shared * parts[0] + self.own * parts[1:])


def grown_share(keys: Uncertainty, lead_h: float) -> float:
    """The share of its full size that an error has this long after the last measurement."""
    return float(np.sqrt(1 - np.exp(-2 * lead_h / keys.memory_h)))
