"""Densities written in JAX."""

import contextlib
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

import numpy as np

from ._errors import InputError, ModelError, require, warn
from ._options import Array, finite_array
from ._result import Result
from ._sample import Request, Target, run, split
from ._variables import Variable

T = TypeVar("T")

# Each size of batch would be compiled anew, so all batches are cut or padded to the run's usual one, or to this.
MAX_BATCH = 1024


def sample_jax(
    log_density: Callable[[Any], Any],
    position: Any,
    *,
    init: Any = None,
    coords: Mapping[str, Any] | None = None,
    dims: Mapping[str, Sequence[str]] | None = None,
    **options: Any,
) -> Result:
    """Samples a JAX function of a pytree, through `jit`, `vmap` and `grad`, in f64 where the function allows.

    Parameters
    ----------
    log_density
        log p up to a constant, at one position. The coordinates are unconstrained.
    position
        An example, as a pytree of floats. It gives the names and the shapes, and the run starts around it.
    init
        The starting particles: the same pytree, with a leading axis on each leaf.
    coords, dims
        The labels along each dimension, and each variable's dimensions, as in ArviZ.
    **options
        As for `sample`.
    """
    jax, request = require("jax"), Request(options)
    leaves, tree = jax.tree_util.tree_flatten_with_path(position)
    variables = [Variable(_name(path), np.shape(leaf)) for path, leaf in leaves]
    for variable, (_, leaf) in zip(variables, leaves, strict=True):
        variable.dims = (dims or {}).get(variable.name, ())
        if np.asarray(leaf).dtype.kind in "biuc":
            raise ModelError(f"{variable.name} is of type {np.asarray(leaf).dtype}, and only real parameters can be sampled: write 0.0 for 0")
    if not variables:
        raise ModelError("the position holds no parameters")
    if init is None:
        start = np.concatenate([finite_array(leaf, "the position").ravel() for _, leaf in leaves])
    else:
        start = _particles(variables, [finite_array(leaf, "init") for leaf in tree.flatten_up_to(init)])

    def compiled(wide: bool) -> Target:
        size = request.batch_size(start.shape)
        density = with_gradient(lambda x: log_density(tree.unflatten(split(variables, x))), start.shape[-1], size, wide)
        return Target(getattr(log_density, "__name__", "custom"), density, variables, start, coords=coords or {})

    return run(widest(compiled), request)


def _name(path: Sequence[Any]) -> str:
    """Keys and attributes joined by dots. An array on its own, or a list, is x."""
    parts = [str(next(getattr(key, kind) for kind in ("key", "name", "idx") if hasattr(key, kind))) for key in path]
    return ".".join(["x", *parts] if not path or hasattr(path[0], "idx") else parts)


def _particles(variables: Sequence[Variable], leaves: Sequence[Array]) -> Array:
    count = leaves[0].shape[:1]
    for variable, leaf in zip(variables, leaves, strict=True):
        if count in ((), (0,)) or leaf.shape != (*count, *variable.shape):
            raise InputError(f"init has the shape {leaf.shape} for {variable.name}, which needs the particles and then {variable.shape}")
    return np.hstack([leaf.reshape(len(leaf), -1) for leaf in leaves])


def precision(wide: bool) -> Any:
    """A context that sets JAX's precision on this thread alone."""
    jax = require("jax")
    return (jax if hasattr(jax, "enable_x64") else require("jax.experimental")).enable_x64(wide)


def widest(build: Callable[[bool], T]) -> T:
    """Builds in f64, or else in f32: a loop that starts from an f32 array cannot carry f64."""
    try:
        return build(True)
    except TypeError as error:
        if "float32" not in str(error) or require("jax").config.jax_enable_x64:
            raise
    built = build(False)
    warn(['the model mixes f32 arrays into a loop, so it runs in f32; for f64, begin with jax.config.update("jax_enable_x64", True)'])
    return built


@functools.cache
def _inline_cpu() -> Any:
    """JAX's own CPU device hands each call to another thread, which takes longer than a small model does."""
    device = require("jaxlib.xla_client").make_cpu_client(asynchronous=False).devices()[0]
    return require("jax").sharding.SingleDeviceSharding(device)


def _compile(jitted: Any, shape: tuple[int, int], kind: Any) -> Any:
    jax = require("jax")
    if jax.default_backend() == "cpu":
        # jaxlib does not promise such a device, and a model may be tied to another. Its own errors come again below.
        with contextlib.suppress(Exception):
            return jitted.lower(jax.ShapeDtypeStruct(shape, kind, sharding=_inline_cpu())).compile()
    return jitted.lower(jax.ShapeDtypeStruct(shape, kind)).compile()


def batched(function: Callable[[Any], Any], dim: int, size: int, wide: bool) -> Callable[[Array], Array]:
    """Compiles a function from a vector to a vector, once, for any number of rows."""
    jax, kind = require("jax"), np.float64 if wide else np.float32
    with precision(wide):
        compiled = _compile(jax.jit(jax.vmap(function)), (size, dim), kind)

    def apply(points: Array) -> Array:
        count, rows = len(points), points.astype(kind, copy=False)
        with precision(wide):
            if count == size:
                return np.asarray(compiled(rows), np.float64)
            padded = np.resize(rows, (-(-count // size), size, dim))
            return np.concatenate([compiled(batch) for batch in padded], dtype=np.float64)[:count]

    return apply


def with_gradient(log_density: Callable[[Any], Any], dim: int, size: int, wide: bool) -> Callable[[Array], tuple[Array, Array]]:
    jax = require("jax")

    def joined(x: Any) -> Any:
        value, gradient = jax.value_and_grad(log_density)(x)
        return jax.numpy.append(gradient, value)

    apply = batched(joined, dim, min(size, MAX_BATCH), wide)

    def density(points: Array) -> tuple[Array, Array]:
        both = apply(points)
        return both[:, -1], both[:, :-1]

    return density
