"""Drive an outside terminal whose quay cranes lift a box before its truck comes, and compare what is sent.

Trucks stay for the yard's moves and for a load at the quay, so neither handover is exact. Each day is played
under both, with and without reporting the lifts. Nothing of terminal-env's simulator is used.
Usage: python benchmarks/lifting_ahead.py [DAYS [FIRST_DAY]]
"""

import random
import statistics
import sys

import simpy
from scipy import stats

from agents import Dispatcher
from terminal_env import Crane, Scenario

QUAYS = {"Q1": (100, 0), "Q2": (450, 0), "Q3": (800, 0)}
BLOCKS = {f"{row}{n + 1}": (100 + 350 * n, y) for row, y in (("A", 200), ("B", 500)) for n in range(3)}
PLACES = QUAYS | BLOCKS
SPEED_MPS, QUAY_MOVE_S, YARD_MOVE_S, JOBS_ON_A_LIST = 5, 100, 60, 40
FLEETS = (6, 9)  # with the first the trucks set the pace, and with the second the cranes begin to
INBOUND_SHARES = (0.5, 1.0)


def site(handover: str) -> Scenario:
    return Scenario(
        cranes=[Crane(name, "quay" if name in QUAYS else "yard", x, y) for name, (x, y) in PLACES.items()],
        speed_mps=SPEED_MPS,
        handling={"quay": QUAY_MOVE_S, "yard": YARD_MOVE_S},
        handover=handover,
    )


def drive_s(start: str, goal: str) -> float:
    return sum(abs(a - b) for a, b in zip(PLACES[start], PLACES[goal], strict=True)) / SPEED_MPS


class Terminal:
    """One day. A job's times are drawn from its name, so they are the same whatever the orders are."""

    def __init__(
        self, day: int, trucks: int, inbound_share: float, dispatcher: Dispatcher, reports_lifts: bool
    ) -> None:
        self.clock = simpy.Environment()
        self.day, self.dispatcher, self.reports_lifts = day, dispatcher, reports_lifts
        self.blocks = {name: simpy.Resource(self.clock) for name in BLOCKS}
        self.jobs: dict[str, dict] = {}
        self.trucks: dict[str, dict] = {}
        self.moves: dict[str, dict] = {}  # by crane: its entry for the state, while it has a job
        self.truck_came: dict[str, simpy.Event] = {}  # by job, at the quay
        self.truck_may_go: dict[str, simpy.Event] = {}
        draw = random.Random(day)
        for quay in QUAYS:
            names = [f"{quay}-{number + 1}" for number in range(JOBS_ON_A_LIST)]
            for name in names:
                inbound = draw.random() < inbound_share
                self.jobs[name] = {
                    "name": name,
                    "direction": "inbound" if inbound else "outbound",
                    "quay_crane": quay,
                    "yard_crane": draw.sample(list(BLOCKS), 3 if inbound else 1),
                }
                self.truck_came[name], self.truck_may_go[name] = self.clock.event(), self.clock.event()
            self.clock.process(self.work_list(quay, names))
        for number in range(trucks):
            name = f"T{number + 1}"
            self.trucks[name] = {"name": name, "crane": list(QUAYS)[number % len(QUAYS)]}
            self.clock.process(self.shift(name))

    def makespan_s(self) -> float:
        self.clock.run()
        assert not self.jobs
        return self.clock.now

    def state(self, deciding_truck: str) -> dict:
        """A move with its truck under the crane is always reported, and a lift ahead only on request."""
        cranes = [
            move
            for crane, move in self.moves.items()
            if self.reports_lifts or crane in BLOCKS or self.truck_came[move["job"]].triggered
        ]
        return {
            "now_s": self.clock.now,
            "deciding_truck": deciding_truck,
            "trucks": list(self.trucks.values()),
            "jobs": list(self.jobs.values()),
            "cranes": cranes,
        }

    def lasting(self, mean_s: float, spread: float, job: str, step: str) -> simpy.Event:
        chance = random.Random(f"{self.day} {job} {step}")
        return self.clock.timeout(mean_s * chance.uniform(1 - spread, 1 + spread))

    def move(self, crane: str, job: str) -> simpy.Event:
        side, mean_s = ("quay", QUAY_MOVE_S) if crane in QUAYS else ("yard", YARD_MOVE_S)
        self.moves[crane] = {"name": crane, "job": job, "free_s": self.clock.now + mean_s}
        return self.lasting(mean_s, 0.3, job, side)

    def work_list(self, quay: str, jobs: list[str]):
        for job in jobs:
            if self.jobs[job]["direction"] == "inbound":
                yield self.move(quay, job)
                self.moves[quay] = {"name": quay, "job": job, "holding": True}
                yield self.truck_came[job]
            else:
                yield self.truck_came[job]
                yield self.move(quay, job)
            del self.moves[quay]
            self.truck_may_go[job].succeed()

    def shift(self, name: str):
        while order := self.dispatcher.decide(self.state(name)):
            self.jobs[order.job]["yard_crane"] = order.yard_crane
            source, sink = order.quay_crane, order.yard_crane
            if order.direction == "outbound":
                source, sink = sink, source
            yield from self.visit(self.trucks[name], order.job, source, "source")
            yield from self.visit(self.trucks[name], order.job, sink, "sink")
            del self.jobs[order.job]
            self.trucks[name] = {"name": name, "crane": sink}

    def visit(self, truck: dict, job: str, crane: str, end: str):
        mean_s = drive_s(truck["crane"], crane)
        truck.update(job=job, phase=f"to_{end}", crane=crane, arrival_s=self.clock.now + mean_s)
        yield self.lasting(mean_s, 0.15, job, end)
        truck.update(phase=f"at_{end}", arrival_s=self.clock.now)
        if crane in QUAYS:
            self.truck_came[job].succeed()
            yield self.truck_may_go[job]
            return
        with self.blocks[crane].request() as served:
            yield served
            yield self.move(crane, job)
            del self.moves[crane]


def makespans_s(policy: str, handover: str, reports_lifts: bool, days: range) -> list[float]:
    """The days take the fleets and the inbound shares in turn."""
    dispatcher = Dispatcher(site(handover), policy, runners_up=0)
    kinds = [(trucks, share) for trucks in FLEETS for share in INBOUND_SHARES]
    return [Terminal(day, *kinds[day % len(kinds)], dispatcher, reports_lifts).makespan_s() for day in days]


def change(own_s: list[float], other_s: list[float]) -> str:
    """The mean change over the paired days, with its 95% interval."""
    changes = [100 * (own / other - 1) for own, other in zip(own_s, other_s, strict=True)]
    margin = stats.t.ppf(0.975, len(changes) - 1) * stats.sem(changes)
    return f"{statistics.mean(changes):+.2f}% (±{margin:.2f})"


def main(count: int = 200, first_day: int = 0) -> None:
    days = range(first_day, first_day + count)
    for policy in ("matching", "agent"):
        reported_s = {}
        for handover in ("held", "instant"):
            silent_s = makespans_s(policy, handover, False, days)
            reported_s[handover] = makespans_s(policy, handover, True, days)
            print(
                f"{policy}, {handover}: {statistics.mean(silent_s):.0f} s without the lifts, "
                f"{statistics.mean(reported_s[handover]):.0f} s with them, "
                f"{change(reported_s[handover], silent_s)}",
                flush=True,
            )
        print(f"{policy}, instant against held: {change(reported_s['instant'], reported_s['held'])}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
