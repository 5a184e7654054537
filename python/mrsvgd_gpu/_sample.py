"""Sampling a density that Python evaluates."""

import json
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arviz import Group
from ._errors import InputError, ModelError, SettingError
from ._options import Array, finite_array, spelt
from ._result import Record, Result
from ._running import Session, Watch
from ._variables import Variable, describe, element_names

# The library holds points in f32. This many standard deviations from the origin, its grid is sd / 2000.
FAR = 2.0**12
# One move gains about seven digits, and f64 has sixteen.
MAX_MOVES = 3
CALLS_BETWEEN_CHECKS = 64
# After Ctrl-C, a step of `auto` may go on calling a slow density for this long.
GRACE_SECONDS = 0.2


@dataclass
class Target:
    """A model, in unconstrained coordinates."""

    name: str
    density: Callable[[Array], tuple[ArrayLike, ArrayLike]]
    # What the results hold.
    variables: Sequence[Variable]
    # One point to start around, or a row for each particle.
    start: Array
    # The coordinates, and the map from them to the variables' elements, where the two differ.
    coordinates: Sequence[Variable] | None = None
    constrain: Callable[[Array], Array] | None = None
    coords: Mapping[str, Any] = field(default_factory=dict)
    observed: Sequence[tuple[Variable, Any]] = ()
    # Each observed variable's log likelihood, with a row for each point.
    log_likelihood: Callable[[Array], Group] | None = None


class Request:
    """The keywords that every `sample` function takes, checked before a model is compiled."""

    OWN = ("out", "force", "quiet", "one_mode")

    def __init__(self, options: Mapping[str, Any]) -> None:
        self.settings = {name: value for name, value in options.items() if name not in self.OWN and value is not None}
        self.words = spelt(self.settings)
        _native.check_settings(self.words)
        self.session = Session(options.get("out"), options.get("force", False), options.get("quiet"))
        self.one_mode = bool(options.get("one_mode"))
        self.is_auto = self.settings.get("method", "auto") == "auto"
        self.began = time.perf_counter()

    def batch_size(self, start: tuple[int, ...]) -> int:
        """The number of points in most calls of the density, from the shape of `Target.start`."""
        return start[0] if len(start) == 2 else _native.batch_size(start[0], self.words)


def sample(
    density: Callable[[Array], tuple[ArrayLike, ArrayLike]],
    dim: int | None = None,
    *,
    init: ArrayLike | None = None,
    names: Sequence[str] | None = None,
    **options: Any,
) -> Result:
    """Samples a density on all of R^dim, after checking its gradient against finite differences.

    Parameters
    ----------
    density
        Takes n points as an (n, dim) array, and returns log p up to a constant, (n,), and its gradient, (n, dim).
        n varies between calls. An exception ends the run, and comes back with its traceback.
    dim
        The number of coordinates, unless `init` or `names` gives it.
    init
        A point to start around, (dim,), or the starting particles, (n, dim). The default is around zero.
    names
        A name for each coordinate. By default they form the vector x.
    **options
        The command's settings, with underscores: `seed`, `method`, `backend`, `particles`, `iters` and the rest.
        `out`, `force` and `quiet` are as for `fit`. ``one_mode=True`` declares that there is no other mode
        to search for.
    """
    request, start = Request(options), None if init is None else finite_array(init, "init")
    if start is not None and (start.ndim not in (1, 2) or start.size == 0):
        raise InputError(f"init must have the shape (dim,) or (n, dim), not {start.shape}")
    sizes = {"dim": dim, "init": None if start is None else start.shape[-1], "names": None if names is None else len(names)}
    given = {name: size for name, size in sizes.items() if size is not None}
    if len(set(given.values())) != 1:
        raise SettingError(f"the number of coordinates must be given once or alike, by dim, init or names, but they say {given}")
    size = next(iter(given.values()))
    if not isinstance(size, int | np.integer) or size < 1:
        raise SettingError(f"dim must be a whole number of at least 1, not {size!r}")
    if names is not None and len(set(names)) < size:
        raise SettingError("names holds a name twice")
    variables = [Variable("x", (int(size),))] if names is None else [Variable(str(name)) for name in names]
    return run(Target("custom", density, variables, np.zeros(size) if start is None else start), request)


class _FarFromOrigin(Exception):
    """The chains have gathered around this point, where f32 is too coarse for them."""


def _too_far(points: Array) -> NDArray[np.bool_]:
    return np.asarray(np.abs(points.mean(axis=0)) > FAR * points.std(axis=0))


class _Density:
    """A target as the library calls it: in bytes, and measured from `origin`."""

    def __init__(self, target: Target, request: Request, origin: Array, watch: Watch, may_move: bool) -> None:
        self.names, self.one_mode = element_names(target.coordinates or target.variables, target.coords), request.one_mode
        self._density, self._is_auto, self._origin, self._watch, self._may_move = target.density, request.is_auto, origin, watch, may_move
        self._calls = 0

    def evaluate(self, points: bytearray) -> tuple[bytes, bytes]:
        offsets = np.frombuffer(points).reshape(-1, len(self._origin))
        cancelled_at = self._watch.cancelled_at
        if cancelled_at is not None and time.monotonic() > cancelled_at + GRACE_SECONDS:
            if self._watch.monitor.progress() is None:
                raise KeyboardInterrupt
            if self._is_auto:
                # The chains reject these points, and stay where they are.
                return np.full(len(offsets), np.nan).tobytes(), np.full(offsets.shape, np.nan).tobytes()
        self._calls += 1
        if self._may_move and self._calls % CALLS_BETWEEN_CHECKS == 0 and self._has_gathered_far(offsets):
            raise _FarFromOrigin(self._origin + offsets.mean(axis=0))
        returned = self._density(offsets + self._origin)
        if not isinstance(returned, tuple | list) or len(returned) != 2:
            raise ModelError(f"the density must return a pair, log p and its gradient, not {type(returned).__name__}")
        logs, gradients = np.asarray(returned[0], np.float64), np.asarray(returned[1], np.float64)
        if logs.shape != offsets.shape[:1] or gradients.shape != offsets.shape:
            raise ModelError(
                f"for points of shape {offsets.shape} the density must return the shapes {offsets.shape[:1]} and "
                f"{offsets.shape}, not {logs.shape} and {gradients.shape}"
            )
        return logs.tobytes(), gradients.tobytes()

    def _has_gathered_far(self, offsets: Array) -> bool:
        """Only after the search for modes does a batch show the whole posterior."""
        progress = self._watch.monitor.progress()
        if progress is None or progress[0] not in ("warm-up", "sample") or len(offsets) < 2:
            return False
        with np.errstate(all="ignore"):
            if not (np.isfinite(offsets).all() and _too_far(offsets).any()):
                return False
            # Chains that have flown off are far too.
            here, there = np.asarray(self._density(np.array([self._origin, self._origin + offsets.mean(axis=0)]))[0])
        return bool(np.isfinite(there) and not here >= there)


def _finish(target: Target, request: Request) -> tuple[_native.Finished, Array]:
    """The run, and the origin of its coordinates. `auto` starts again around chains that gather far from the origin."""
    origin = np.atleast_2d(target.start).mean(axis=0)
    start = (target.start - origin).tolist() if target.start.ndim == 2 else None
    moves = MAX_MOVES if request.is_auto else 0

    def work(watch: Watch) -> _native.Finished:
        return _native.sample(_Density(target, request, origin, watch, moves > 0), start, request.words, watch.monitor)

    while True:
        try:
            return request.session.run(work), origin
        except _FarFromOrigin as far:
            origin, start, moves = far.args[0], None, moves - 1


def run(target: Target, request: Request) -> Result:
    names, compile_s = element_names(target.variables, target.coords), time.perf_counter() - request.began
    finished, origin = _finish(target, request)
    offsets = np.frombuffer(finished.draws()).reshape(len(origin), -1).T
    points = offsets + origin
    finished.restate(names, (target.constrain(points) if target.constrain else points).T.tobytes())

    record = Record.of_run(finished)
    record.summary["model"].update(describe(target.variables, target.coords, target.observed), name=target.name)
    record.summary["cost"]["compile_s"] = compile_s
    is_f32 = record.summary["backend"]["name"] != "reference"
    if is_f32 and len(offsets) > 1 and record.summary["status"] != "diverged" and (far := _too_far(offsets)).any():
        name = element_names(target.coordinates or target.variables, target.coords)[int(far.argmax())]
        record.summary["warnings"].append(f"the draws of {name} lie too far from the start for f32 to resolve them: start nearer")
    record.files = lambda: finished.files() | {"summary.json": (json.dumps(record.summary, indent=2) + "\n").encode()}

    def log_likelihood(chosen: NDArray[np.intp]) -> Group:
        by_point = target.log_likelihood(points[chosen.ravel()]) if target.log_likelihood else []
        return [(variable, values.reshape(*chosen.shape, *variable.shape)) for variable, values in by_point]

    return request.session.deliver(Result(record, log_likelihood))


def split(variables: Sequence[Variable], values: Any) -> list[Any]:
    """Each variable's part of the last axis of an array of any library, in its shape."""
    ends = np.cumsum([variable.size for variable in variables], dtype=int).tolist()
    leading = [values.shape[axis] for axis in range(values.ndim - 1)]
    return [values[..., end - each.size : end].reshape((*leading, *each.shape)) for each, end in zip(variables, ends, strict=True)]
