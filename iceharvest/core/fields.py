"""The base of every section of a case, and the kinds of value that its keys take."""

from __future__ import annotations

import math
from numbers import Real
from typing import Annotated, Any

import pandas as pd
from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator

from iceharvest.core.profile import Profile, Signal


class Section(BaseModel):
    """A frozen table of a case. The docstring under a key is its entry in the reference."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def _signal(value: Any) -> Signal:
    if isinstance(value, Profile):
        return value
    if isinstance(value, pd.Series):
        return Profile.from_series(value)
    if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
        return float(value)
    if isinstance(value, str):
        raise ValueError(
            f'must be a number without quotes or {{ file, column }}, not "{value:.40}"'
        )
    raise ValueError("must be a number, { file, column } or a pandas Series")


def _load(value: Any) -> Signal:
    signal = _signal(value)
    if isinstance(signal, Profile):
        if signal.values.min() < 0:
            series = signal.to_series()
            raise ValueError(
                f"is negative ({series.min():g}) at {series.idxmin()}; "
                "if the file counts this load as negative, set scale = -1"
            )
    elif signal < 0:
        raise ValueError("must not be negative")
    return signal


def _factor(value: Any) -> Signal:
    signal = _signal(value)
    if (signal.values.min() if isinstance(signal, Profile) else signal) < 0:
        raise ValueError("must not be negative")
    return signal


def _name(name: str) -> str:
    if not name.strip(" .") or "/" in name or not name.isprintable():
        raise ValueError('must be printable text without "/", as it names a group of the result')
    return name


Name = Annotated[str, AfterValidator(_name)]
Number = Annotated[float, BeforeValidator(_not_boolean)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Share = Annotated[Number, Field(ge=0, le=1)]
Efficiency = Annotated[Number, Field(gt=0, le=1)]
Cop = Annotated[Number, Field(gt=1)]
Celsius = Annotated[Number, Field(ge=-50, le=200)]
Varying = Annotated[Signal, PlainValidator(_signal)]
VaryingFactor = Annotated[Signal, PlainValidator(_factor)]
Load = Annotated[Signal, PlainValidator(_load)]


def require_order(section: Section, lower: str, upper: str, *, strict: bool = False) -> None:
    """Refuse a section whose key `lower` is above its key `upper`."""
    low, high = getattr(section, lower), getattr(section, upper)
    if low is not None and high is not None and (low > high or (strict and low == high)):
        relation = "below" if strict else "at most"
        raise ValueError(f"{lower} ({low:g}) must be {relation} {upper} ({high:g})")
