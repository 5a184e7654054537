"""The `mrsvgd-gpu` command."""

import os
import sys

from . import _native


def main() -> int:
    # Without a desktop session, Mesa's layer for ordering devices prints an error that is none.
    if sys.platform == "linux" and "XDG_RUNTIME_DIR" not in os.environ:
        os.environ["NODEVICE_SELECT"] = "1"
    return _native.command(["mrsvgd-gpu", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
