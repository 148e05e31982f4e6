"""Quantiles of a weighted sum of independent inputs that share one shape."""

from __future__ import annotations

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from iceharvest.core.profile import Floats

# The expansion is trusted for shapes this near the normal: skewness, and excess kurtosis.
MOST_SKEWNESS = 1.25
KURTOSIS_RANGE = (-0.6, 3.0)
# The empirical quantile rests on this many draws beyond it, within a range of draws in all.
TAIL_DRAWS = 1000
DRAWS_RANGE = (20_000, 200_000)


@dataclass(frozen=True)
class Shape:
    """A variable with mean 0 and variance 1: a gamma variable, or one of `values`."""

    skewness: float = 0.0
    values: Floats | None = None

    @classmethod
    def of(cls, sample: Floats) -> Shape:
        """The shape of a sample."""
        if not sample.std():
            return cls()
        values = (sample - sample.mean()) / sample.std()
        return cls(float(np.mean(values**3)), values)

    @property
    def cumulants(self) -> tuple[float, float, float]:
        """The third, fourth and fifth."""
        if self.values is None:
            return self.skewness, 1.5 * self.skewness**2, 3 * self.skewness**3
        fourth, fifth = (float(np.mean(self.values**power)) for power in (4, 5))
        return self.skewness, fourth - 3, fifth - 10 * self.skewness

    def from_normal(self, normal: Floats) -> Floats:
        """The values with the same ranks as these standard normal ones."""
        from scipy import special

        if self.values is not None:
            places = (special.ndtr(normal) * len(self.values)).astype(int)
            return np.asarray(np.sort(self.values)[places.clip(max=len(self.values) - 1)])
        if abs(self.skewness) < 1e-3:
            return normal
        count, sign = 4 / self.skewness**2, np.sign(self.skewness)
        gamma = special.gammaincinv(count, special.ndtr(sign * normal))
        return np.asarray(sign * (gamma - count) / np.sqrt(count))

    def draw(self, random: np.random.Generator, size: tuple[int, ...]) -> Floats:
        """Independent values."""
        if self.values is not None:
            return random.choice(self.values, size)
        if abs(self.skewness) < 1e-3:
            return random.standard_normal(size)
        count = 4 / self.skewness**2
        return np.asarray(
            np.sign(self.skewness) * (random.gamma(count, 1, size) - count) / count**0.5
        )


def cornish_fisher(z: Any, g3: Any, g4: Any, g5: Any) -> Any:
    """The standardised quantile, from the normal one and the standardised cumulants."""
    return (
        z
        + (z**2 - 1) * g3 / 6
        + (z**3 - 3 * z) * g4 / 24
        - (2 * z**3 - 5 * z) * g3**2 / 36
        + (z**4 - 6 * z**2 + 3) * g5 / 120
        - (z**4 - 5 * z**2 + 2) * g3 * g4 / 24
        + (12 * z**4 - 53 * z**2 + 17) * g3**3 / 324
    )


def quantile_of_sum(weights: Floats, shape: Shape, confidence: float) -> Floats:
    """For each column of `weights`, which has a row for each input.

    It is Cornish and Fisher's where their expansion can be trusted, and else that of seeded draws.
    """
    sigma = np.sqrt((weights**2).sum(axis=0))
    unit = weights / np.where(sigma > 0, sigma, 1)
    g3, g4, g5 = (k * (unit**n).sum(axis=0) for n, k in enumerate(shape.cumulants, start=3))
    path = cornish_fisher(np.linspace(0, NormalDist().inv_cdf(confidence), 9)[:, None], g3, g4, g5)
    trusted = (np.diff(path, axis=0) >= 0).all(axis=0) & (np.abs(g3) <= MOST_SKEWNESS)
    trusted &= (KURTOSIS_RANGE[0] <= g4) & (g4 <= KURTOSIS_RANGE[1])
    if shape.values is not None:
        ends = unit[..., None] * [shape.values.min(), shape.values.max()]
        trusted &= path[-1] <= ends.max(axis=-1).sum(axis=0)
    quantiles = path[-1]
    if len(doubtful := np.flatnonzero(~trusted & (sigma > 0))):
        count = int(np.clip(TAIL_DRAWS / (1 - confidence), *DRAWS_RANGE))
        draws = shape.draw(np.random.default_rng(0), (count, len(weights)))
        for column in doubtful:
            quantiles[column] = np.quantile(draws @ unit[:, column], confidence, method="higher")
    return np.asarray(sigma * quantiles)


def two_points(skewness: float, inputs: int) -> list[tuple[float, float]]:
    """Where to put one of several inputs, in standard deviations, and the weight of each place."""
    root = np.sqrt(inputs + skewness**2 / 4)
    high, low = float(skewness / 2 + root), float(skewness / 2 - root)
    return [(high, -low / (inputs * (high - low))), (low, high / (inputs * (high - low)))]
