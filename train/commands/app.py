"""The subcommands as one program, and how its errors are reported."""

import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from terminal_env import InputError, InputWarning, __version__
from terminal_env.compiler.progress import one_notice
from train.commands import (
    assessing,
    checking,
    dispatch,
    flags,
    learning,
    one_instance,
    studies,
    suite,
    terminals,
    tuning,
)
from train.commands.ctrl_c import reliable_ctrl_c
from train.commands.display import printable_output

_REPEATABLE = ("--scenario", "--policy", "--set", "--method")

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for _command in (
    terminals.scenarios, terminals.init, checking.check, assessing.assess, one_instance.run,
    studies.benchmark, learning.train, one_instance.solve, studies.fleet, studies.reproduce, tuning.tune,
    dispatch.dispatch,
):  # fmt: skip
    app.command()(_command)
app.add_typer(suite.app, name="suite")


@app.callback(invoke_without_command=True)
def _overview(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Show the version.")] = False,
) -> None:
    """Dispatch yard trucks in a dual-cycle container terminal, and compare with the heuristic HA-S."""
    if version or context.invoked_subcommand is None:
        print(f"terminal-env {__version__}" if version else context.get_help())
        raise typer.Exit


def _spelled_out(arguments: Sequence[str]) -> list[str]:
    """Read `--policy a b` as `--policy a --policy b`."""
    spelled: list[str] = []
    for argument in arguments:
        is_further_value = len(spelled) > 1 and spelled[-2] in _REPEATABLE and not argument.startswith("-")
        if is_further_value:
            may_be_scenario = spelled[0] == "check" or (spelled[0] == "assess" and spelled[1].startswith("-"))
            if not may_be_scenario:
                spelled.append(spelled[-2])
        spelled.append(argument)
    return spelled


@contextmanager
def _plain_warnings() -> Iterator[None]:
    """A warning about the user's files is one line, with no place in our code, and comes once."""
    shown, usual = set(), warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *rest: Any, **named: Any) -> None:
        if not issubclass(category, InputWarning):
            usual(message, category, *rest, **named)
        elif str(message) not in shown:
            shown.add(str(message))
            print(f"warning: {message}", file=sys.stderr)

    with warnings.catch_warnings(action="always", category=InputWarning):
        warnings.showwarning = show
        yield


@printable_output()
@_plain_warnings()
def run_command(arguments: Sequence[str]) -> int:
    """Return the exit status. A KeyboardInterrupt is the caller's to handle."""
    for stream in (sys.stdout, sys.stderr):  # a console may lack the letters of a user's names
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with reliable_ctrl_c(), one_notice():
            words = _spelled_out(arguments)
            flags.warn_of_repeated_flags(typer.main.get_command(app), words)
            return app(words, "terminal-env", standalone_mode=False) or 0
    except typer.Abort:
        raise KeyboardInterrupt from None
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (InputError, OSError) as error:
        message = str(error)
    except MemoryError:
        message = "out of memory; use a smaller scenario or fewer workers"
    except Exception as error:
        if not hasattr(error, "format_message"):  # Typer's usage errors have no public base class
            raise
        message = " ".join(error.format_message().split()) + " (see --help)"
    for line in message.splitlines():
        print(f"error: {line}", file=sys.stderr)
    return 2
