"""Arrays as ArviZ's groups."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._errors import require
from ._native import VERSION
from ._variables import Variable

Group: TypeAlias = list[tuple[Variable, NDArray[Any]]]


def assemble(groups: Mapping[str, Group], coords: Mapping[str, Any], status: str) -> Any:
    """InferenceData before ArviZ 1, and a DataTree from then on. An array with two axes to spare has chains and draws."""
    arviz, xarray = require("arviz"), require("xarray")
    attributes = {"inference_library": "mrsvgd-gpu", "inference_library_version": VERSION, "status": status}
    taken = {"chain", "draw"} | {variable.name for group in groups.values() for variable, _ in group}

    def dataset(group: Group) -> Any:
        arrays = {}
        axes: dict[str, Any] = {}
        for variable, values in group:
            drawn = ["chain", "draw"][: values.ndim - len(variable.shape)]
            axes.update(zip(drawn, map(np.arange, values.shape), strict=False))
            dims = drawn.copy()
            for dim, size in zip(variable.named_dims(), variable.shape, strict=True):
                # xarray would take a variable with a dimension's name for its coordinates.
                free = _storable(f"{dim}_dim" if dim in taken else dim)
                dims.append(f"{free}_{len(dims)}" if free in dims else free)
                axes[dims[-1]] = coords.get(dim, np.arange(size))
            arrays[_storable(f"{variable.name}_" if variable.name in ("chain", "draw") else variable.name)] = (dims, values)
        return xarray.Dataset(arrays, axes, attributes)

    datasets = {name: dataset(group) for name, group in groups.items() if group}
    return arviz.InferenceData(**datasets) if arviz.__version__.startswith("0.") else xarray.DataTree.from_dict(datasets)


def _storable(name: str) -> str:
    """A slash parts the groups of a DataTree and of a netCDF file."""
    return name.replace("/", "÷")
