"""Dispatching from a `TerminalState`, for a terminal that our simulator does not run."""

import threading
import warnings
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from msgspec.structs import replace

from agents.dispatching.checks.checking import CheckedState
from agents.dispatching.checks.unused_facts import unused_facts
from agents.dispatching.choosers import chooser_for
from agents.dispatching.orders import after_order, pick_trucks
from agents.dispatching.pools import may_serve
from agents.dispatching.reasons import reasons_for, stoppage_warnings
from agents.dispatching.to_simulator import Situation, StateObserver
from terminal_env.errors import InputError, InputWarning, whole_number
from terminal_env.scenario.keys import Scenario
from terminal_env.scenario_files.loading import ScenarioLike, load_scenario
from terminal_env.states.findings import Findings
from terminal_env.states.terminal_state import Option, TerminalState, parse_state

_TOO_FEW_RUNNERS_UP = (
    "runners_up: the policy names no further choice once its earlier ones are masked; "
    "let it heed the mask, or set runners_up to 0"
)


@dataclass(frozen=True)
class Order:
    """What a truck is to do next.

    Attributes:
        job: The job's name. On quotas it is the source's `next_job`, or None without one.
        direction: "inbound" or "outbound".
        quay_crane: The job's quay crane.
        yard_crane: The block that holds the box, or the one that was chosen for it.
        action: The same route as the environment's action.
        truck: The truck's name.
        reasons: Plain data, with the keys `chosen`, `runners_up` and `summary`.
        id: The state's `id`.
        warnings: What is doubtful in the state, was passed over or could not be used, and each stopped
            crane of this order.

    Examples:
        >>> job = {"name": "a", "direction": "outbound", "quay_crane": "QC1", "yard_crane": "YC7"}
        >>> state = {"id": 17, "now_s": 0, "trucks": [{"name": "t1", "crane": "YC1"}], "jobs": [job]}
        >>> order = Dispatcher("default", "nearest").decide(state)
        >>> order.id, order.truck, order.job, order.yard_crane
        (17, 't1', 'a', 'YC7')
    """

    job: str | None
    direction: str
    quay_crane: str
    yard_crane: str
    action: int
    truck: str
    reasons: dict[str, Any]
    id: str | int | None = None
    warnings: list[str] = field(default_factory=list)


class Answer(NamedTuple):
    """All that is said to one state, even if there is no order."""

    id: str | int | None
    orders: list[Order]
    warnings: list[str]  # the state's, which each order repeats


class _Choice(NamedTuple):
    """The decision for one truck."""

    truck: str
    option: Option
    runners_up: list[Option]
    open_routes: int
    warnings: list[str]  # of this choice alone


class Dispatcher:
    """Let a policy drive another simulator or a terminal's system: send it a state, and get orders.

    It keeps nothing between calls. docs/dispatcher.md shows the loop.

    Args:
        scenario: The site, with its cranes, mean times and rules. The fleet and the work come from the state.
        policy: A name as on the command line, or the object itself.
        runners_up: How many runners-up an order's reasons give. Each costs one more decision, so 0 is the
            fastest. The order is the same.
        lenient: Whether to pass over unknown fields, skewed clocks and records that cannot be placed, and
            list them in an order's `warnings`. Otherwise they raise `InputError`.

    Examples:
        >>> job = {"name": "a", "direction": "inbound", "quay_crane": "QC1"}
        >>> state = {"now_s": 0, "trucks": [{"name": "t1", "crane": "YC1"}], "jobs": [job]}
        >>> dispatcher = Dispatcher("default", "nearest")
        >>> dispatcher.scenario.name, dispatcher.decide(state).job
        ('default', 'a')
    """

    def __init__(
        self, scenario: ScenarioLike, policy: Any = "agent", *, runners_up: int = 2, lenient: bool = False
    ) -> None:
        if not isinstance(lenient, bool):
            raise InputError(f"lenient must be True or False, not {lenient!r}")
        self._observer = StateObserver(load_scenario(scenario))
        self._policy = policy
        self._choose = chooser_for(policy, self.scenario)
        self._runners_up = whole_number("runners_up", runners_up, 0)
        self._lenient = lenient
        self._lock = threading.Lock()  # decisions share working memory

    def __reduce__(self) -> tuple[Any, ...]:  # neither the lock nor machine code can be copied
        remake = partial(Dispatcher, runners_up=self._runners_up, lenient=self._lenient)
        return remake, (self.scenario, self._policy)

    @property
    def scenario(self) -> Scenario:
        """The scenario that the dispatcher was made for."""
        return self._observer.model.scenario

    def decide(self, state: Any) -> Order | None:
        """Give the order for the deciding truck.

        Args:
            state: A `TerminalState`, its JSON, or that as a dict.

        Returns:
            The order, or None if no truck is idle or no job is open to it. With no order to carry them, the
                state's warnings are issued as an `InputWarning`.

        Raises:
            InputError: The state is faulty. The message has a line for each fault.
        """
        orders = _orders_or_warning(self.answer(state))
        return orders[0] if orders else None

    def decide_all(self, state: Any) -> list[Order]:
        """Give the orders for all idle trucks. No job is given twice.

        The policy decides for one truck after another, and sees the earlier orders. Where jobs are fewer than
        trucks, those that it chose go to the trucks with the least empty driving in all.

        Args:
            state: A `TerminalState`, its JSON, or that as a dict.

        Returns:
            The orders, in the sequence in which they were given. A truck without one should wait.

        Examples:
            >>> job = {"name": "a", "direction": "inbound", "quay_crane": "QC1"}
            >>> trucks = [{"name": "far", "crane": "YC1"}, {"name": "near", "crane": "QC1"}]
            >>> state = {"now_s": 0, "trucks": trucks, "jobs": [job]}
            >>> [order.truck for order in Dispatcher("default", "has").decide_all(state)]
            ['near']
        """
        return _orders_or_warning(self.answer(state, all_trucks=True))

    def answer(self, state: Any, *, all_trucks: bool = False) -> Answer:
        """Not public. `decide`, `decide_all` and the command share it: check the state, and then decide."""
        findings = Findings(self._lenient)
        parsed = parse_state(state, findings)
        with self._lock:
            checked = self._observer.check(parsed, findings)
            options: tuple[Option, ...] = ()  # the deciding truck's
            choices = []
            if checked.deciding_truck is not None and (parsed.options or not all_trucks):
                situation = self._observer.situation(checked, checked.deciding_truck)
                options = situation.options
                if options and not all_trucks:
                    choices = [self._choose_in(checked.state, situation)]
            if all_trucks:
                choices = self._choose_for_all(checked)
        if not choices:  # then no fact was passed over in a decision
            return Answer(parsed.id, [], findings.warnings)
        state_warnings = findings.warnings + unused_facts(parsed, checked, options, findings, all_trucks)
        orders = [_order(checked.state, choice, state_warnings) for choice in choices]
        return Answer(parsed.id, orders, state_warnings)

    def _choose_in(self, state: TerminalState, situation: Situation, settled: int | None = None) -> _Choice:
        """There must be an option. If the action `settled` is legal, the policy gives only the runners-up."""
        chosen, *runners_up = self._ranking(state, situation, settled)
        open_routes = len(situation.options)
        is_short = len(runners_up) < min(self._runners_up, open_routes - 1)
        return _Choice(
            situation.truck, chosen, runners_up, open_routes, [_TOO_FEW_RUNNERS_UP] if is_short else []
        )

    def _ranking(self, state: TerminalState, situation: Situation, settled: int | None) -> list[Option]:
        """Each is the policy's choice once the earlier ones are taken away."""
        left = {option.action: option for option in situation.options}
        ranked = [left.pop(settled)] if settled in left else []
        while left and len(ranked) <= self._runners_up:
            action = self._choose(state, situation, tuple(left.values()))
            if action not in left:  # a policy that takes no mask has no second choice
                break
            ranked.append(left.pop(action))
        return ranked

    def _choose_for_all(self, checked: CheckedState) -> list[_Choice]:
        idle = sorted(checked.idle_trucks(), key=lambda truck: truck.name != checked.deciding_truck)
        names = [truck.name for truck in idle]
        choices, after = self._choose_in_turn(checked, dict.fromkeys(names))
        given = {choice.truck: choice.option for choice in choices}
        spare = [truck for truck in idle if truck.name not in given]
        if not any(may_serve(truck, option.quay_crane) for truck in spare for option in given.values()):
            return choices
        picked = pick_trucks(checked, given, self._closed_by_pools(after))
        if picked == list(given):
            return choices
        # The same routes again, for the picked trucks, so that each order has its own truck's figures.
        turns: dict[str, int | None] = {
            truck: option.action for truck, option in zip(picked, given.values(), strict=True)
        }
        turns |= {name: None for name in names if name not in turns}
        return self._choose_in_turn(checked, turns)[0]

    def _choose_in_turn(
        self, checked: CheckedState, turns: dict[str, int | None]
    ) -> tuple[list[_Choice], CheckedState]:
        """The choices, and the state after them. `turns` has the trucks, each with any settled action."""
        pools = {truck.name: truck.quay_cranes for truck in checked.state.trucks}
        without_work = set()  # an order opens no job for a pool that had none
        choices = []
        for truck, settled in turns.items():
            if pools[truck] in without_work:
                continue
            situation = self._observer.situation(checked, truck)
            if situation.options:
                choices.append(self._choose_in(checked.state, situation, settled))
                checked = after_order(checked, truck, choices[-1].option)
            else:
                without_work.add(pools[truck])
        return choices, checked

    def _closed_by_pools(self, checked: CheckedState) -> list[Option]:
        """What the trucks that are still idle could take without pools. A list's first job stands for all."""
        idle = checked.idle_trucks()
        if any(truck.quay_cranes is None for truck in idle):
            return []
        trucks = tuple(replace(truck, quay_cranes=None) for truck in checked.state.trucks)
        without_pools = checked._replace(state=replace(checked.state, trucks=trucks))
        options = self._observer.situation(without_pools, idle[0].name).options
        firsts = {option.quay_crane: option for option in options if option.skips == 0}
        return [option for option in firsts.values() for _ in range(min(option.quay_jobs, len(idle)))]


def _order(state: TerminalState, choice: _Choice, state_warnings: list[str]) -> Order:
    option = choice.option
    return Order(
        job=option.job,
        direction=option.direction,
        quay_crane=option.quay_crane,
        yard_crane=option.yard_crane,
        action=option.action,
        truck=choice.truck,
        reasons=reasons_for(state, option, choice.runners_up, choice.open_routes),
        id=state.id,
        warnings=stoppage_warnings(state, option) + choice.warnings + state_warnings,
    )


def _orders_or_warning(answer: Answer) -> list[Order]:
    if answer.warnings and not answer.orders:
        warnings.warn("\n".join(answer.warnings), InputWarning, stacklevel=3)
    return answer.orders
