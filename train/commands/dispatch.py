"""`terminal-env dispatch`: a state a line in, an order a line out."""

import dataclasses
import json
import sys
import warnings
from collections.abc import Iterator
from contextlib import redirect_stdout
from typing import Annotated, Any, BinaryIO

from typer import Option

from agents.dispatching.dispatcher import Dispatcher, Order
from terminal_env.errors import InputError, InputWarning
from terminal_env.states.encoding import id_in
from terminal_env.states.terminal_state import TerminalState
from train.commands.flags import Changes, OneScenario, changed_keys, one_scenario

MAX_LINE_BYTES = 32_000_000
# The scenario's keys for what only a state can tell the dispatcher.
_FROM_THE_STATE = {
    "trucks": "the fleet comes from each state's trucks",
    "stoppages": "a stop counts only while a state marks its crane as stopped",
    "travel_noise": "forecasts rest on the mean drives",
    "name": "no order shows it",
    **dict.fromkeys(
        ("inbound", "outbound", "jobs", "uneven", "block_choices", "runs", "twin_share", "calls"),
        "the work comes from each state, and this key at most scales what a policy sees of it",
    ),
}


def dispatch(
    scenario: OneScenario = "default",
    policy: Annotated[
        str, Option(help="A rule, plan, agent, a training run's folder, fitted weights or file.py:name.")
    ] = "agent",
    changes: Changes = None,
    runners_up: Annotated[
        int, Option(min=0, help="How many runners-up the reasons give. 0 is the fastest.")
    ] = 2,
    schema: Annotated[bool, Option("--schema", help="Print the JSON Schema of a state, and stop.")] = False,
    all_trucks: Annotated[bool, Option("--all", help="Answer with the orders for all idle trucks.")] = False,
    lenient: Annotated[
        bool, Option("--lenient", help="Pass over stray fields and records, and list them as warnings.")
    ] = False,
) -> None:
    """Read one state a line as JSON on standard input, and answer each with one line of JSON.

    An answer holds the order, `orders` with --all, or `error`. A line may have up to 32,000,000 bytes.
    """
    if schema:
        others = scenario, policy, changes or None, runners_up, all_trucks, lenient
        if others != ("default", "agent", None, 2, False, False):
            _warn("--schema prints the same for all scenarios and policies, so the other flags are not used")
        print(json.dumps(TerminalState.json_schema(), indent=2))
        return
    answers = sys.stdout
    with redirect_stdout(sys.stderr):  # what a user's policy prints is no answer
        site = one_scenario(scenario, changes)
        for key in changed_keys(changes):
            if key in _FROM_THE_STATE:
                _warn(f"--set {key} is not used as in an episode, since {_FROM_THE_STATE[key]}")
        dispatcher = Dispatcher(site, policy, runners_up=runners_up, lenient=lenient)
        if sys.stdin is None:
            raise InputError("standard input is closed; send the states there, one a line")
        for line in _lines(sys.stdin.buffer):
            print(json.dumps(_reply(dispatcher, line, all_trucks)), file=answers, flush=True)


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def _lines(stream: BinaryIO) -> Iterator[bytes | None]:
    """None stands for a line that is too long. It is passed over in pieces, so memory stays bounded."""
    while line := stream.readline(MAX_LINE_BYTES + len(b"\r\n")):
        if len(line.removesuffix(b"\n").removesuffix(b"\r")) <= MAX_LINE_BYTES:
            yield line
            continue
        while line and not line.endswith(b"\n"):
            line = stream.readline(MAX_LINE_BYTES)
        yield None


def _reply(dispatcher: Dispatcher, line: bytes | None, all_trucks: bool) -> dict[str, Any]:
    if line is None:
        return {
            "error": f"the line has more than {MAX_LINE_BYTES:,} bytes; send only each list's coming jobs"
        }
    if not line.strip():
        return {"error": "the line is empty; send one state a line"}
    try:
        answer = dispatcher.answer(line, all_trucks=all_trucks)
    except InputError as error:
        return _error(str(error), line)
    except Exception as error:  # the other system waits for a line, whatever went wrong
        return _error(f"terminal-env failed; please report this: {type(error).__name__}: {error}", line)
    about_state = {"id": answer.id, "warnings": answer.warnings}
    if all_trucks:
        return {"orders": [vars(order) for order in answer.orders]} | about_state
    if answer.orders:
        return vars(answer.orders[0])
    reasons: Any = {"summary": "no job is open, or no truck is idle", "chosen": None, "runners_up": []}
    return {field.name: None for field in dataclasses.fields(Order)} | {"reasons": reasons} | about_state


def _error(message: str, line: bytes) -> dict[str, Any]:
    state_id = id_in(line)
    return {"error": message} if state_id is None else {"error": message, "id": state_id}
