"""A progress bar for a terminal or a notebook."""

import importlib
import sys
from typing import Any

WIDTH = 30


def _in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


class Bar:
    """Draws nothing until it is first updated, and leaves nothing behind."""

    def __init__(self, wanted: bool | None) -> None:
        self._notebook = _in_notebook()
        self._shown = wanted if wanted is not None else self._notebook or (sys.stderr is not None and sys.stderr.isatty())
        self._display: Any = None
        self._length = 0

    def update(self, stage: str, steps: int, total: int) -> None:
        if not self._shown:
            return
        if self._notebook:
            self._show(f'<progress value="{steps}" max="{total}"></progress> {stage}: {steps}/{total} steps')
        else:
            self._write(f"{stage:12} [{'=' * (WIDTH * steps // max(total, 1)):{WIDTH}}] {steps}/{total} steps")

    def close(self) -> None:
        if self._display is not None:
            self._show("")
        if self._length:
            self._write("")

    def _show(self, html: str) -> None:
        if self._display is None:
            self._display = importlib.import_module("IPython.display").display({"text/html": html}, raw=True, display_id=True)
        else:
            self._display.update({"text/html": html}, raw=True)

    def _write(self, line: str) -> None:
        print(f"\r{line:{self._length}}\r", end="", file=sys.stderr, flush=True)
        self._length = len(line)
