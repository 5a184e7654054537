"""Keyword arguments, spelt as the command's flags read them."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError, SettingError

Array: TypeAlias = NDArray[np.float64]
Path: TypeAlias = str | os.PathLike[str]
Options: TypeAlias = list[tuple[str, bool | str | list[str]]]


def label(value: object) -> str:
    """A value as a level's name: 1.0 is the level 1, and True is TRUE."""
    if isinstance(value, bool | np.bool_):
        return "TRUE" if value else "FALSE"
    if isinstance(value, float | np.floating):
        return np.format_float_positional(float(value) + 0.0, trim="-")
    return str(value)


def spelt(options: Mapping[str, Any]) -> Options:
    """None takes the default."""
    return [(name, _spelt(name, value)) for name, value in options.items() if value is not None]


def _spelt(name: str, value: Any) -> bool | str | list[str]:
    if isinstance(value, bool | np.bool_):
        return label(value) if name == "positive" else bool(value)
    if isinstance(value, Mapping):
        if name != "prior":
            raise SettingError(f"{name} cannot be a mapping")
        return [f"{parameter} ~ {prior}" for parameter, prior in value.items()]
    if isinstance(value, set | frozenset) and name == "levels":
        raise SettingError("levels are in an order, so they cannot be a set")
    if isinstance(value, Iterable) and not isinstance(value, str) and getattr(value, "ndim", 1) > 0:
        return [label(item) for item in value]
    return label(value)


def finite_array(values: Any, name: str) -> Array:
    try:
        array = np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from None
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds a number that is not finite")
    return array
