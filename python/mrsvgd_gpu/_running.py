"""A run on a thread of its own, so that the caller's is free for Ctrl-C and the progress bar."""

import contextvars
import os
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from typing import TYPE_CHECKING, TypeVar

from . import _native
from ._errors import warn
from ._options import Path
from ._progress import Bar

if TYPE_CHECKING:
    from ._result import Result

R = TypeVar("R", bound="Result")

SECONDS_BETWEEN_UPDATES = 0.1


class Watch:
    """What a run and its caller share."""

    def __init__(self) -> None:
        self.monitor = _native.Monitor()
        self.cancelled_at: float | None = None

    def cancel(self) -> None:
        self.cancelled_at = time.monotonic()
        self.monitor.cancel()


@dataclass
class Session:
    """The options that concern the caller, not the sampler."""

    out: Path | None = None
    force: bool = False
    quiet: bool | None = None

    def __post_init__(self) -> None:
        if self.out is not None:
            _native.check_folder(os.fspath(self.out), self.force)

    def run(self, work: Callable[[Watch], _native.Finished]) -> _native.Finished:
        """Ctrl-C ends the run with the draws so far. Before there are any, or a second time, it raises."""
        watch, ended, outcome = Watch(), threading.Event(), Future[_native.Finished]()

        def attempt() -> None:
            try:
                outcome.set_result(work(watch))
            except BaseException as error:  # noqa: BLE001 - raised again on the caller's thread
                outcome.set_exception(error)
            ended.set()

        bar = Bar(None if self.quiet is None else not self.quiet)
        try:
            # The context carries np.errstate and the like to a density.
            threading.Thread(target=contextvars.copy_context().run, args=(attempt,), name="mrsvgd-gpu", daemon=True).start()
            while not ended.is_set():
                try:
                    while not ended.wait(SECONDS_BETWEEN_UPDATES):
                        if progress := watch.monitor.progress():
                            bar.update(*progress)
                except KeyboardInterrupt:
                    if watch.cancelled_at is not None or watch.monitor.progress() is None:
                        raise
                    watch.cancel()
        except BaseException:
            watch.cancel()
            raise
        finally:
            bar.close()
        if watch.cancelled_at is not None and outcome.exception() is not None:
            raise KeyboardInterrupt
        return outcome.result()

    def deliver(self, result: R) -> R:
        """Saves first, since a warning may be set to raise."""
        if self.out is not None:
            result.save(self.out, force=self.force)
        warn(result.warnings)
        return result
