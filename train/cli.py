"""The `terminal-env` command.

Importing this module loads nothing else, so that `main` can answer Ctrl-C while the libraries load.
"""

import sys
from collections.abc import Sequence


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status: 2 for bad input, 130 after Ctrl-C."""
    try:
        from train.commands.ctrl_c import reliable_ctrl_c

        with reliable_ctrl_c():
            from train.commands.app import run_command
        return run_command(sys.argv[1:] if arguments is None else arguments)
    except KeyboardInterrupt:
        return 130


def __getattr__(name: str) -> object:
    """`app` is the Typer program."""
    if name != "app":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from train.commands.app import app

    return app
