"""Ground whose temperature follows its use, as a sum of decaying modes."""

from __future__ import annotations

import functools
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from iceharvest.core.fields import Celsius, NonNegative, Positive, Section, require_order
from iceharvest.core.profile import Floats

# Huo's transfer function, from W/m³ to K, with time in seconds.
NUMERATOR, DENOMINATOR = (8.693e-8, 3.625e-13), (1.0, 1.488e-4, 1.079e-10)
# A g-function is fitted with these time constants, from 20 minutes to 120 years.
TIME_CONSTANTS_H = 10 ** np.linspace(-0.5, 6, 14)
# Huo's Table 6-1: condenser outlet, and the slope and intercept of the COP against the wall.
COP_LINES = np.array(
    [
        (30, 0.1362, 4.8002),
        (35, 0.1265, 4.2335),
        (40, 0.1135, 3.7365),
        (45, 0.1002, 3.2873),
        (50, 0.0918, 2.8072),
        (55, 0.0850, 2.3483),
    ]
)
# The line whose slope the COP of `[borefield]` takes.
HEADER_SUPPLY_C = 55.0
GEOMETRY = ("rows", "columns", "depth_m", "spacing_m")


def cop_line(supply_c: float) -> tuple[float, float]:
    """A ground-source heat pump's COP for each K of the borehole wall, and at 0 °C."""
    slope, intercept = (
        float(np.interp(supply_c, COP_LINES[:, 0], COP_LINES[:, k])) for k in (1, 2)
    )
    return slope, intercept


class Ground(Section):
    """The boreholes behind `[borefield]`, and behind each heat pump that gives no `cop`."""

    model: Literal["transfer", "g-function", "constant"]
    """"transfer" needs `volume_m3`, and "g-function" the field's geometry."""
    undisturbed_c: Celsius = 10.0
    """Temperature of the borehole wall before any use."""
    min_c: Celsius = Field(default=0.0, ge=-10)
    """No heat is drawn that would cool the wall below this."""
    volume_m3: Positive | None = None
    """Volume of the boreholes, which turns heat into the transfer function's flux."""
    rows: int | None = Field(default=None, ge=1, le=50)
    """Rows of a rectangular field."""
    columns: int | None = Field(default=None, ge=1, le=50)
    """Boreholes in each row."""
    spacing_m: Positive | None = None
    """Distance between boreholes."""
    depth_m: Positive | None = Field(default=None, ge=5)
    """Length of each borehole."""
    buried_m: NonNegative = 2.0
    """Depth of its top."""
    radius_m: Positive = Field(default=0.075, le=1)
    """Its radius."""
    conductivity_w_m_k: Positive = 2.61
    """Of the ground."""
    capacity_kj_m3_k: Positive = 2288.0
    """Heat capacity of the ground."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        require_order(self, "min_c", "undisturbed_c", strict=True)
        if self.model not in self.possible_models:
            needed = "volume_m3" if self.model == "transfer" else ", ".join(GEOMETRY)
            raise ValueError(f'the model "{self.model}" needs {needed}')
        if self.spacing_m and self.spacing_m <= 2 * self.radius_m:
            raise ValueError("spacing_m must be more than twice radius_m")
        return self

    def cop_change(self, wall_c: Any) -> Any:
        """What a wall at this temperature adds to the COP that `[borefield]` has at rest."""
        return cop_line(HEADER_SUPPLY_C)[0] * (wall_c - self.undisturbed_c)

    @property
    def possible_models(self) -> list[str]:
        """Those whose keys are given."""
        needs = {"constant": (), "transfer": ("volume_m3",), "g-function": GEOMETRY}
        return [name for name, keys in needs.items() if all(getattr(self, key) for key in keys)]

    @property
    def modes(self) -> tuple[Floats, Floats]:
        """Each mode's time constant in hours, and the K by which a steady kW finally cools it."""
        if self.model == "g-function":
            return TIME_CONSTANTS_H, _fitted_gains_k_kw(self)
        if self.model == "constant" or not self.volume_m3:
            return np.zeros(0), np.zeros(0)
        poles = np.sort(np.roots(DENOMINATOR).real)
        residues = np.polyval(NUMERATOR, poles) / np.polyval(np.polyder(DENOMINATOR), poles)
        return -1 / poles / 3600, -residues / poles * 1000 / self.volume_m3


def step_response_k_kw(ground: Ground, hours: Floats) -> Floats:
    """The wall's fall after these times of a steady kW, from pygfunction."""
    import pygfunction

    assert ground.rows and ground.columns and ground.depth_m
    field = pygfunction.borefield.Borefield.rectangle_field(
        ground.columns,
        ground.rows,
        ground.spacing_m,
        ground.spacing_m,
        ground.depth_m,
        ground.buried_m,
        ground.radius_m,
    )
    diffusivity_m2_s = ground.conductivity_w_m_k / (1000 * ground.capacity_kj_m3_k)
    values = field.evaluate_g_function(diffusivity_m2_s, 3600 * hours)
    length_m = ground.rows * ground.columns * ground.depth_m
    return np.asarray(1000 * values / (2 * np.pi * ground.conductivity_w_m_k * length_m))


@functools.lru_cache(maxsize=16)
def _fitted_gains_k_kw(ground: Ground) -> Floats:
    from scipy.optimize import nnls

    hours = np.geomspace(1, 50 * 8760, 30)
    response = step_response_k_kw(ground, hours)
    rises = 1 - np.exp(-hours[:, None] / TIME_CONSTANTS_H)
    weights = 1 / np.maximum(response, 0.01 * response[-1])
    return np.asarray(nnls(rises * weights[:, None], response * weights)[0])
