"""Models written in PyMC."""

import importlib.util
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ._arviz import Group
from ._batches import SharedRows, outside_where_singular
from ._errors import InputError, ModelError, SettingError, require
from ._options import Array
from ._result import Result
from ._sample import Request, Target, run, split
from ._variables import Variable


def sample_pymc(model: Any = None, *, init: Mapping[str, Any] | None = None, compiler: str | None = None, **options: Any) -> Result:
    """Samples a PyMC model. The results are on the constrained scale, with its deterministics, dimensions and coordinates.

    Parameters
    ----------
    model
        By default, that of the enclosing ``with`` block.
    init
        Values of some free variables to start around, by name, in place of the model's initial point.
    compiler
        "numba", the default where it is installed, which also compiles the loop over the particles and shares it
        between threads; or "c", which calls PyTensor's C code for each particle.
    **options
        As for `sample`.
    """
    pymc, request = require("pymc"), Request(options)
    model = pymc.modelcontext(model)
    compiler = compiler or ("numba" if importlib.util.find_spec("numba") else "c")
    if compiler not in ("numba", "c"):
        raise SettingError(f'compiler must be "numba" or "c", not {compiler!r}')
    if discrete := [model.values_to_rvs[value].name for value in model.discrete_value_vars]:
        raise ModelError(f"{', '.join(discrete)}: discrete, and only continuous parameters can be sampled; sum it out of the model")
    if not model.free_RVs:
        raise ModelError("the model has no free variables")
    if unknown := set(init or {}) - {variable.name for variable in model.free_RVs}:
        raise InputError(f"init names {min(unknown)}, which is no free variable")
    return run(_Model(model, init, int(request.settings.get("seed", 0)), compiler).target(), request)


class _Model:
    def __init__(self, model: Any, init: Mapping[str, Any] | None, seed: int, compiler: str) -> None:
        self.pymc, self.pytensor, self.tensor = require("pymc"), require("pytensor"), require("pytensor.tensor")
        self.model, self.compiler = model, compiler
        point = require("pymc.initial_point").make_initial_point_fn(model=model, overrides=init, return_transformed=True)(seed)
        self.coordinates = [self.variable(value.name, point[value.name].shape) for value in model.value_vars]
        self.start = np.concatenate([np.ravel(point[variable.name]) for variable in self.coordinates]).astype(np.float64)
        if not np.isfinite(self.start).all():
            raise InputError("the initial point is outside the model's support")
        self.x = self.tensor.tensor("x", dtype="float64", shape=self.start.shape)

    def variable(self, name: str, shape: Sequence[int]) -> Variable:
        return Variable(name, tuple(map(int, shape)), self.model.named_vars_to_dims.get(name, ()))

    def of_x(self, outputs: Sequence[Any]) -> list[Any]:
        """`outputs` as functions of one vector, with the model's data as they are now."""
        parts = zip(self.model.value_vars, split(self.coordinates, self.x), strict=True)
        replaced = {value: value.type.filter_variable(part.astype(value.dtype)) for value, part in parts}
        for source in require("pytensor.graph").graph_inputs(outputs):
            if isinstance(source, self.pytensor.compile.SharedVariable):
                if not isinstance(source.type, self.tensor.TensorType):
                    raise ModelError("the model draws random numbers, as a Minibatch does, or shares data that are no dense array")
                replaced[source] = source.type.filter_variable(self.tensor.constant(source.get_value()))
        return list(self.pytensor.clone_replace(list(outputs), replaced))

    def at_start(self, outputs: Sequence[Any]) -> Any:
        mode = self.pytensor.compile.Mode(linker="py", optimizer=None)
        with np.errstate(all="ignore"):
            return self.pytensor.function([self.x], outputs, mode=mode, on_unused_input="ignore", accept_inplace=True)(self.start)

    def batched(self, outputs: Sequence[Any], width: int) -> Callable[[Array], Array]:
        """Compiles `outputs`, flat and side by side, for any number of rows."""
        joined = self.tensor.concatenate([output.ravel().astype("float64") for output in outputs])
        mode = "NUMBA" if self.compiler == "numba" else self.pytensor.compile.Mode(linker="cvm", optimizer="fast_run")
        function = self.pymc.pytensorf.compile([self.x], [joined], mode=mode, on_unused_input="ignore")
        function.trust_input = True
        one = function.vm.jit_fn if self.compiler == "numba" else function

        def each(points: Array, out: Array) -> None:
            for row in range(len(points)):
                values = one(points[row])[0]
                for column in range(len(values)):
                    out[row, column] = values[column]

        def each_in_python(points: Array, out: Array) -> None:
            out[:] = [one(point)[0] for point in points]

        if self.compiler == "numba":
            loop: Callable[[Array, Array], None] = SharedRows(outside_where_singular(require("numba").njit(each, nogil=True)))
        else:
            loop = outside_where_singular(each_in_python)

        def apply(points: Array) -> Array:
            out = np.empty((len(points), width))
            loop(np.ascontiguousarray(points), out)
            return out

        # Numba compiles at the first call, and should not do so after Ctrl-C.
        apply(self.start[None])
        return apply

    def with_variables(self, names: Sequence[str], outputs: Sequence[Any]) -> tuple[list[Variable], Callable[[Array], Array]]:
        outputs = self.of_x(outputs)
        variables = [self.variable(name, np.shape(value)) for name, value in zip(names, self.at_start(outputs), strict=True)]
        return variables, self.batched(outputs, sum(variable.size for variable in variables))

    def target(self) -> Target:
        model = self.model
        log_density = self.pymc.pytensorf.rewrite_pregrad(self.of_x([model.logp(jacobian=True)])[0])
        both = self.batched([self.pytensor.grad(log_density, self.x, disconnected_inputs="ignore"), log_density], len(self.start) + 1)

        def density(points: Array) -> tuple[Array, Array]:
            values = both(points)
            return values[:, -1], values[:, :-1]

        reported = [*model.free_RVs, *model.deterministics]
        variables, constrain = self.with_variables([each.name for each in reported], model.replace_rvs_by_values(reported))
        names = [each.name for each in model.observed_RVs]
        data = self.at_start(self.of_x([model.rvs_to_values[each] for each in model.observed_RVs])) if names else []
        observed = [(self.variable(name, np.shape(values)), values) for name, values in zip(names, data, strict=True)]
        # Taken now, since `set_data` may change the model before the log likelihood is wanted.
        terms = self.of_x(model.logp(model.observed_RVs, sum=False)) if names else []

        def log_likelihood(points: Array) -> Group:
            variables, apply = self.with_variables(names, terms)
            return list(zip(variables, split(variables, apply(points)), strict=True))

        coords = {dim: list(labels) for dim, labels in model.coords.items() if labels is not None}
        return Target(model.name or "custom", density, variables, self.start, self.coordinates, constrain, coords, observed, log_likelihood)
