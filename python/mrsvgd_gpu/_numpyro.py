"""Models written in NumPyro."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from . import _native
from ._arviz import Group
from ._errors import InputError, ModelError, require
from ._jax import batched, precision, widest, with_gradient
from ._options import Array
from ._result import Result
from ._sample import Request, Target, run, split
from ._variables import Variable

# The draws that go through the model at once, after the run.
DRAWS_AT_ONCE = 256


def sample_numpyro(model: Callable[..., Any], /, *args: Any, options: Mapping[str, Any] | None = None, **kwargs: Any) -> Result:
    """Samples ``model(*args, **kwargs)``. The results are on the constrained scale, with the deterministic sites.

    A keyword that the model's signature does not name may be an option of `sample`, such as `seed`, or one of:

    init
        Values of some latent sites to start around, by name.
    coords, dims
        The labels along each dimension, and each site's dimensions, as in ArviZ. Plates name dimensions too.

    Where the model has an argument of an option's name, pass the option in the dict `options`.
    """
    require("numpyro")
    ours = {*_native.setting_names(), *Request.OWN, "init", "coords", "dims"} - set(inspect.signature(model).parameters)
    chosen = {name: kwargs.pop(name) for name in list(kwargs) if name in ours} | dict(options or {})
    init, coords, dims = (chosen.pop(name, None) or {} for name in ("init", "coords", "dims"))
    request = Request(chosen)

    def compiled(wide: bool) -> Target:
        with precision(wide):
            return _Model(model, *_widened((args, kwargs), wide), dims).target(init, coords, request, wide)

    return run(widest(compiled), request)


def _widened(arguments: Any, wide: bool) -> Any:
    """Arrays that JAX made before the call are f32, unless the user asked for more."""
    jax = require("jax")

    def widen(leaf: Any) -> Any:
        return leaf.astype(np.float64) if wide and isinstance(leaf, jax.Array | np.ndarray) and leaf.dtype == np.float32 else leaf

    args, kwargs = arguments
    return tuple(map(widen, args)), {name: widen(value) for name, value in kwargs.items()}


class _Model:
    def __init__(self, model: Callable[..., Any], args: Any, kwargs: Any, dims: Mapping[str, Sequence[str]]) -> None:
        self.jax, self.numpyro = require("jax"), require("numpyro")
        self.model, self.args, self.kwargs, self.dims = model, args, kwargs, dims
        self.latent: list[Variable] = []
        self.coordinates: list[Variable] = []
        self.variables: list[Variable] = []
        self.observed: list[Variable] = []

    def seeded(self) -> Any:
        return self.numpyro.handlers.seed(self.model, 0)

    def trace(self, **substitution: Any) -> dict[str, Any]:
        handlers = self.numpyro.handlers
        return dict(handlers.trace(handlers.substitute(self.seeded(), **substitution)).get_trace(*self.args, **self.kwargs))

    def variable(self, site: Mapping[str, Any], shape: tuple[int, ...]) -> Variable:
        """A plate counts its axis from the right of the batch, which a deterministic site does not declare."""
        if site["name"] in self.dims or site["type"] != "sample":
            return Variable(site["name"], shape, self.dims.get(site["name"], ()))
        batch = len(np.shape(site["value"])) - site["fn"].event_dim
        plates = {batch + frame.dim: frame for frame in site["cond_indep_stack"] if frame.dim is not None}
        dims = [plates[axis].name if axis in plates and plates[axis].size == size else None for axis, size in enumerate(shape)]
        return Variable(site["name"], shape, dims)

    def survey(self, init: Mapping[str, Any]) -> tuple[list[Any], list[Any]]:
        """Lists the sites. Returns each latent one's prior median, unconstrained, and the observed values."""
        infer, medians, data = self.numpyro.infer, [], []

        def initial(site: Mapping[str, Any]) -> Any:
            if site["type"] != "sample" or site["is_observed"]:
                return None
            if site["fn"].support.is_discrete:
                raise ModelError(f"{site['name']} is discrete, and only continuous parameters can be sampled: sum it out of the model")
            if site["name"] in init:
                return self.jax.numpy.broadcast_to(np.asarray(init[site["name"]], float), site["fn"].shape(site["kwargs"]["sample_shape"]))
            return infer.init_to_median(site)

        for name, site in self.trace(substitute_fn=initial).items():
            if site["type"] == "plate" and site["args"][1] not in (None, site["args"][0]):
                raise ModelError(f"the plate {name} subsamples, so the density is random: remove its subsample_size")
            if site["type"] not in ("sample", "deterministic") or (site.get("is_observed") and site["infer"].get("is_auxiliary")):
                continue
            variable = self.variable(site, np.shape(site["value"]))
            if site.get("is_observed"):
                self.observed.append(variable)
                data.append(site["value"])
                continue
            self.variables.append(variable)
            if site["type"] == "sample":
                transforms = self.numpyro.distributions.transforms
                transform = transforms.biject_to(site["fn"].support)
                medians.append(transform.inv(site["value"]))
                is_same = isinstance(getattr(transform, "base_transform", transform), transforms.IdentityTransform)
                self.latent.append(variable)
                self.coordinates.append(variable if is_same else Variable(f"{name} (unconstrained)", np.shape(medians[-1])))
        return medians, data

    def position(self, x: Any) -> dict[str, Any]:
        return {variable.name: value for variable, value in zip(self.latent, split(self.coordinates, x), strict=True)}

    def log_density(self, x: Any) -> Any:
        return -self.numpyro.infer.util.potential_energy(self.seeded(), self.args, self.kwargs, self.position(x))

    def constrained(self, x: Any) -> Any:
        return self.numpyro.infer.util.constrain_fn(self.seeded(), self.args, self.kwargs, self.position(x), return_deterministic=True)

    def flat(self, values: Sequence[Any]) -> Any:
        return self.jax.numpy.concatenate([self.jax.numpy.ravel(value) for value in values])

    def log_likelihood(self, points: Array, wide: bool) -> Group:
        variables: list[Variable] = []

        def at(x: Any) -> Any:
            values = self.constrained(x)
            trace = self.trace(data={variable.name: values[variable.name] for variable in self.latent})
            sites = [trace[variable.name] for variable in self.observed]
            logs = [site["fn"].log_prob(site["value"]) * (1 if site["scale"] is None else site["scale"]) for site in sites]
            variables[:] = [self.variable(site, log.shape) for site, log in zip(sites, logs, strict=True)]
            return self.flat(logs)

        logs = batched(at, points.shape[1], DRAWS_AT_ONCE, wide)(points)
        return list(zip(variables, split(variables, logs), strict=True))

    def target(self, init: Mapping[str, Any], coords: Mapping[str, Any], request: Request, wide: bool) -> Target:
        medians, data = self.jax.jit(lambda: self.survey(init))()
        if not self.latent:
            raise ModelError("the model has no latent sites")
        if unknown := set(init) - {variable.name for variable in self.latent}:
            raise InputError(f"init names {min(unknown)}, which is no latent site")
        dim = sum(variable.size for variable in self.coordinates)
        density = with_gradient(self.log_density, dim, request.batch_size((dim,)), wide)

        def constrain(x: Any) -> Any:
            values = self.constrained(x)
            return self.flat([values[variable.name] for variable in self.variables])

        return Target(
            getattr(self.model, "__name__", "custom"),
            density,
            self.variables,
            self.start([np.asarray(median, np.float64).ravel() for median in medians], init, density),
            self.coordinates,
            batched(constrain, dim, DRAWS_AT_ONCE, wide),
            coords,
            [(variable, np.asarray(values)) for variable, values in zip(self.observed, data, strict=True)],
            lambda points: self.log_likelihood(points, wide),
        )

    def start(self, medians: list[Array], init: Mapping[str, Any], density: Callable[[Array], tuple[Array, Array]]) -> Array:
        """NumPyro's own start is around zero. A site takes its prior median where that is more probable, which a vague prior's is not."""
        parts = [median if variable.name in init else np.zeros_like(median) for variable, median in zip(self.latent, medians, strict=True)]
        for index, (variable, median) in enumerate(zip(self.latent, medians, strict=True)):
            if np.isfinite(median).all():
                moved = [*parts[:index], median, *parts[index + 1 :]]
                before, after = density(np.array([np.concatenate(parts), np.concatenate(moved)]))[0]
                parts = moved if after > before or not np.isfinite(before) else parts
            elif variable.name in init:
                raise InputError(f"init puts {variable.name} outside its support")
        return np.concatenate(parts)
