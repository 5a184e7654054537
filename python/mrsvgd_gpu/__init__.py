"""A Bayesian sampler: regressions on data frames, and models written in NumPy, JAX, NumPyro or PyMC.

    import mrsvgd_gpu as mr

    fit = mr.fit("mass ~ length + (1 | species)", frame)
    fit.summary()
"""

import importlib
from typing import TYPE_CHECKING

from ._errors import DeviceError, Error, InputError, InternalError, ModelError, RunWarning, SettingError, TooLargeError, WriteError
from ._native import VERSION

__version__: str = VERSION
__all__ = [
    "DeviceError",
    "Error",
    "Fit",
    "InputError",
    "InternalError",
    "ModelError",
    "Result",
    "RunWarning",
    "SettingError",
    "TooLargeError",
    "WriteError",
    "compare",
    "fit",
    "ksd",
    "load",
    "sample",
    "sample_jax",
    "sample_numpyro",
    "sample_pymc",
]

if TYPE_CHECKING:
    from ._fit import compare, fit
    from ._jax import sample_jax
    from ._ksd import ksd
    from ._numpyro import sample_numpyro
    from ._pymc import sample_pymc
    from ._result import Fit, Result, load
    from ._sample import sample
else:
    # Imported on first use, so that the command starts without NumPy and pandas.
    _HOMES = {
        "compare": "_fit",
        "fit": "_fit",
        "sample_jax": "_jax",
        "ksd": "_ksd",
        "sample_numpyro": "_numpyro",
        "sample_pymc": "_pymc",
        "Fit": "_result",
        "Result": "_result",
        "load": "_result",
        "sample": "_sample",
    }

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f".{_HOMES[name]}", __name__), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
