"""The package's exceptions and its warning."""

import importlib
import inspect
import os
import warnings
from collections.abc import Iterable
from typing import Any


class Error(Exception):
    """The base of every exception that the package raises itself."""


class SettingError(Error, ValueError):
    """An option is unknown or out of range, or contradicts another."""


class InputError(Error, ValueError):
    """The data, the formula, the model or a run's folder cannot be used as it is."""


class ModelError(InputError):
    """The model is of a kind that cannot be sampled, or its density returned the wrong shapes."""


class TooLargeError(Error, MemoryError):
    """The job passes a stated limit, or cannot fit in memory."""


class DeviceError(Error, RuntimeError):
    """There is no GPU adapter, or the device was lost or ran out of memory."""


class WriteError(Error, OSError):
    """Writing a file failed."""


class InternalError(Error, RuntimeError):
    """A bug in the package."""


class RunWarning(UserWarning):
    """The draws or the predictions may be wrong, or the data may not be what was meant."""


def warn(messages: Iterable[str]) -> None:
    """Warns at the line that called the package."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and os.path.dirname(frame.f_code.co_filename) == os.path.dirname(__file__):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(message, RunWarning, stacklevel=level)


def require(module: str) -> Any:
    """Imports a package that this one does not depend on."""
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        if error.name != module:
            raise
        raise ModuleNotFoundError(f"this needs {module}: pip install {module}", name=module) from None
