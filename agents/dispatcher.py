"""Dispatching from a `TerminalState`, for a terminal that our simulator does not run."""

import threading
from dataclasses import dataclass
from functools import partial
from typing import Any

import msgspec

from agents.dispatcher_policies import chooser_for
from terminal_env.errors import whole_number
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario_files.loading import ScenarioLike, load_scenario
from terminal_env.states.terminal_state import Option, well_formed
from terminal_env.states.to_simulator import StateObserver

# Each figure, with the words for less and for more of it. Less is an advantage.
_FIGURES = {
    "needed_in_s": ("needed {} s sooner", "needed {} s later"),
    "empty_s": ("{} s less empty driving", "{} s more empty driving"),
    "loaded_s": ("{} s less loaded driving", "{} s more loaded driving"),
    "quay_wait_s": ("{} s less waiting at the quay", "{} s more waiting at the quay"),
    "yard_wait_s": ("{} s less waiting in the yard", "{} s more waiting in the yard"),
    "gantry_s": ("{} s less gantry driving", "{} s more gantry driving"),
    "skips": ("{} fewer job{s} skipped on its list", "{} more job{s} skipped on its list"),
    "quay_trucks": (
        "{} fewer truck{s} bound for its quay crane",
        "{} more truck{s} bound for its quay crane",
    ),
    "yard_trucks": (
        "{} fewer truck{s} bound for its yard crane",
        "{} more truck{s} bound for its yard crane",
    ),
}
_JOBS_LEFT = "{} more job{s} left at its quay crane", "{} fewer job{s} left at its quay crane"


@dataclass(frozen=True)
class Order:
    """What a truck is to do next. `reasons` is plain data: `chosen`, `runners_up` and `summary`."""

    job: str | None
    direction: str
    quay_crane: str
    yard_crane: str
    action: int
    truck: str
    reasons: dict[str, Any]


class Dispatcher:
    """A policy, named as on the command line or given as an object, for the states of one scenario."""

    def __init__(self, scenario: ScenarioLike, policy: Any = "agent", *, runners_up: int = 2) -> None:
        self._observer = StateObserver(load_scenario(scenario))
        self._policy, self._choose = policy, chooser_for(policy, self.scenario)
        self._runners_up = whole_number("runners_up", runners_up, 0)
        self._lock = threading.Lock()  # decisions share working memory

    def __reduce__(self) -> tuple[Any, ...]:  # neither the lock nor machine code can be copied
        return partial(Dispatcher, runners_up=self._runners_up), (self.scenario, self._policy)

    @property
    def scenario(self) -> Scenario:
        return self._observer.model.scenario

    def decide(self, state: Any) -> Order | None:
        """The order for the deciding truck, or None if no job is open to it or no truck is idle.

        `state` is a `TerminalState`, its JSON, or that as a dict. Nothing is kept between calls.
        """
        state = well_formed(state)
        with self._lock:
            situation = self._observer.observe(state)
            if situation is None or not situation.options:
                return None
            left = {option.action: option for option in situation.options}
            ranked: list[Option] = []
            while left and len(ranked) <= self._runners_up:
                action = self._choose(state, situation, tuple(left.values()))
                if action not in left:  # a policy that takes no mask has no second choice
                    break
                ranked.append(left.pop(action))
        best, *others = ranked
        reasons = {
            "summary": _summary(best, others[:1], len(situation.options)),
            "chosen": msgspec.structs.asdict(best),
            "runners_up": [msgspec.structs.asdict(option) for option in others],
        }
        route = best.direction, best.quay_crane, best.yard_crane
        return Order(best.job, *route, best.action, situation.truck, reasons)


def _summary(best: Option, second: list[Option], count: int) -> str:
    if not second:
        return "the only open route" if count == 1 else f"the first of {count} open routes"
    other = second[0]
    changes = [(round(getattr(best, name) - getattr(other, name)), words) for name, words in _FIGURES.items()]
    changes.append((other.quay_jobs - best.quay_jobs, _JOBS_LEFT))
    gains = ", ".join(_counted(words[0], -change) for change, words in changes if change < 0)
    costs = ", ".join(_counted(words[1], change) for change, words in changes if change > 0)
    ends = [other.quay_crane, other.yard_crane][:: 1 if other.direction == "inbound" else -1]
    return (
        f"rather than {other.job or 'a box'} from {ends[0]} to {ends[1]}: "
        f"{'; but '.join(filter(None, [gains, costs])) or 'a tie in every figure'}"
    )


def _counted(words: str, count: int) -> str:
    return words.format(count, s="s" * (count != 1))
