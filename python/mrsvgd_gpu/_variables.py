"""How a run's flat list of parameters forms named arrays, with dimensions and coordinates."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._errors import ModelError


@dataclass
class Variable:
    name: str
    shape: tuple[int, ...] = ()
    dims: Sequence[str | None] = ()

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def named_dims(self) -> list[str]:
        """An axis without a name gets ArviZ's."""
        given = [*self.dims, *[None] * len(self.shape)]
        return [given[axis] or f"{self.name}_dim_{axis}" for axis in range(len(self.shape))]

    def element_names(self, coords: Mapping[str, Any]) -> list[str]:
        """As ArviZ's summary has them."""
        axes = [coords.get(dim, range(size)) for dim, size in zip(self.named_dims(), self.shape, strict=True)]
        return [f"{self.name}[{', '.join(map(str, at))}]" if at else self.name for at in itertools.product(*axes)]


@dataclass
class Layout:
    """Each variable, with its elements' places among the parameters."""

    variables: list[tuple[Variable, NDArray[np.intp]]] = field(default_factory=list)
    coords: dict[str, Any] = field(default_factory=dict)


def element_names(variables: Sequence[Variable], coords: Mapping[str, Any]) -> list[str]:
    for variable in variables:
        for dim, size in zip(variable.named_dims(), variable.shape, strict=True):
            if dim in coords and len(coords[dim]) != size:
                raise ModelError(f"{variable.name} has {size} elements along {dim}, which has {len(coords[dim])} coordinates")
    return [name for variable in variables for name in variable.element_names(coords)]


def describe(variables: Sequence[Variable], coords: Mapping[str, Any], observed: Sequence[tuple[Variable, Any]]) -> dict[str, Any]:
    """The fields that a model written in Python adds to `model` in summary.json."""

    def entry(variable: Variable) -> dict[str, Any]:
        return {"name": variable.name, "shape": list(variable.shape), "dims": variable.named_dims()}

    return {
        "variables": [entry(variable) for variable in variables],
        "coords": {dim: _stored(values) for dim, values in coords.items()},
        "observed": [entry(variable) | _stored(np.ravel(values)) for variable, values in observed],
    }


def _stored(values: Any) -> dict[str, Any]:
    """JSON has no times and no NaN, so such values are kept as text."""
    index = pd.Index(list(values) if not isinstance(values, np.ndarray) else values, tupleize_cols=False)
    if isinstance(index.dtype, np.dtype) and index.dtype.kind in "biufM":
        array = index.to_numpy()
        is_plain = array.dtype.kind != "M" and np.isfinite(array).all()
        return {"dtype": array.dtype.name, "values": (array if is_plain else array.astype(str)).tolist()}
    return {"dtype": "str", "values": [str(value) for value in index]}


def restored(stored: Mapping[str, Any]) -> NDArray[Any]:
    return np.array(stored["values"], dtype=stored["dtype"])


def variable_of(entry: Mapping[str, Any]) -> Variable:
    return Variable(entry["name"], tuple(entry["shape"]), entry["dims"])


def of_model(model: Mapping[str, Any]) -> Layout:
    """The inverse of `describe`."""
    layout, first = Layout(coords={dim: restored(values) for dim, values in model["coords"].items()}), 0
    for variable in map(variable_of, model["variables"]):
        layout.variables.append((variable, np.arange(first, first + variable.size)))
        first += variable.size
    return layout


def of_command(summary: Mapping[str, Any], groups: Sequence[tuple[str, list[str], list[str]]]) -> Layout:
    """Group effects, thresholds and a network's weights become arrays. Every other parameter stands alone."""
    parameters, data = summary["parameters"], summary.get("data", {})
    if not summary["model"]["identified"]:
        return _by_column(parameters)
    layout, alone = Layout(), {parameter["name"]: place for place, parameter in enumerate(parameters)}
    by_level = summary["model"].get("family") == "categorical"
    levels = data["levels"][1:] if by_level else []
    suffixes = [f"[{level}]" for level in levels] or [""]

    def gather(name: str, stems: list[str], axes: dict[str, Any]) -> None:
        members = [stem + suffix for stem in stems for suffix in suffixes]
        if members and all(member in alone for member in members):
            axes = axes | ({"level": levels} if by_level else {})
            variable = Variable(name, tuple(map(len, axes.values())), list(axes))
            layout.variables.append((variable, np.array([alone.pop(member) for member in members])))
            layout.coords.update(axes)

    for group, labels, columns in groups:
        for column in columns:
            tail = "" if column == "intercept" else f":{column}"
            gather(f"{column}|{group}", [f"{group}[{label}]{tail}" for label in labels], {group: labels})
    if summary["model"].get("family") == "ordinal":
        cuts = list(range(1, len(data["levels"])))
        gather("threshold", [f"threshold[{cut}]" for cut in cuts], {"cut": cuts})
    for name in [name for name in alone if name.endswith(suffixes[0])]:
        gather(name.removesuffix(suffixes[0]), [name.removesuffix(suffixes[0])], {})
    layout.variables += [(Variable(name), np.array([place])) for name, place in alone.items()]
    layout.variables.sort(key=lambda pair: int(pair[1][0]))
    return layout


def _by_column(parameters: Sequence[Mapping[str, Any]]) -> Layout:
    """A column of draws.csv is a stem, then an index from 1 for each axis."""
    layout = Layout()
    for stem, run in itertools.groupby(enumerate(parameters), lambda pair: pair[1]["column"].partition(".")[0]):
        places = [place for place, _ in run]
        shape = tuple(map(int, parameters[places[-1]]["column"].split(".")[1:]))
        layout.variables.append((Variable(stem, shape), np.array(places)))
    return layout
