"""Let the agent drive another simulator: a small SimPy terminal that builds its states by hand.

It follows docs/state.md, and uses nothing of terminal-env's simulator. It needs `pip install simpy`.
Usage: python simpy_terminal.py [DAYS]
"""

import random
import statistics
import sys

import simpy
from scipy import stats

from agents import Dispatcher
from terminal_env import Crane, Scenario

QUAYS = {"North": (100, 0), "Middle": (450, 0), "South": (800, 0)}
BLOCKS = {f"{row}{n + 1}": (100 + 350 * n, y) for row, y in (("A", 200), ("B", 500)) for n in range(3)}
PLACES = QUAYS | BLOCKS
SPEED_MPS, QUAY_MOVE_S, YARD_MOVE_S, TRUCKS, JOBS_ON_A_LIST = 5, 100, 60, 9, 50

# All that the dispatcher needs beforehand: where the cranes stand, and how fast things are on average.
SCENARIO = Scenario(
    cranes=[Crane(name, "quay" if name in QUAYS else "yard", x, y) for name, (x, y) in PLACES.items()],
    speed_mps=SPEED_MPS,
    handling={"quay": QUAY_MOVE_S, "yard": YARD_MOVE_S},
)


def drive_s(start, goal):
    return sum(abs(a - b) for a, b in zip(PLACES[start], PLACES[goal], strict=True)) / SPEED_MPS


def source_of(job):
    return job["quay_crane"] if job["direction"] == "inbound" else job["yard_crane"][0]


class Terminal:
    """Quay cranes keep to their lists. One truck takes a break, and some boxes are sent to another block."""

    def __init__(self, day, choose):
        self.clock, self.day, self.choose = simpy.Environment(), day, choose
        self.cranes = {name: simpy.Resource(self.clock) for name in PLACES}
        self.free_s, self.jobs, self.trucks, self.turn_comes, self.next_turn = {}, {}, {}, {}, {}
        draw = random.Random(day)
        for quay in QUAYS:
            turn = self.clock.event().succeed()
            for number in range(JOBS_ON_A_LIST):
                name, inbound = f"{quay}-{number + 1}", draw.random() < 0.5
                self.jobs[name] = {
                    "name": name,
                    "direction": "inbound" if inbound else "outbound",
                    "quay_crane": quay,
                    "yard_crane": draw.sample(list(BLOCKS), 3 if inbound else 1),
                }
                self.turn_comes[name], turn = turn, self.clock.event()
                self.next_turn[name] = turn
        for number in range(TRUCKS):
            name = f"truck {number + 1}"
            self.trucks[name] = {"name": name, "crane": list(QUAYS)[number % len(QUAYS)]}
            self.clock.process(self.shift(name, break_at_s=3000 if number == 0 else None))

    def state(self, truck):
        return {
            "now_s": self.clock.now,
            "deciding_truck": truck,
            "trucks": list(self.trucks.values()),
            "jobs": list(self.jobs.values()),
            "cranes": [{"name": name, "free_s": free_s} for name, free_s in self.free_s.items()],
        }

    def shift(self, name, break_at_s):
        while order := self.choose(self.state(name)):
            job, block = self.jobs[order[0]], order[1]
            job["yard_crane"] = [block]
            yield from self.carry(self.trucks[name], job)
            del self.jobs[job["name"]]
            idle = {"name": name, "crane": self.trucks[name]["crane"]}
            if break_at_s is not None and self.clock.now > break_at_s:
                self.trucks[name], break_at_s = {"name": name, "phase": "parked"}, None
                yield self.clock.timeout(1200)
            self.trucks[name] = idle

    def carry(self, truck, job):
        chance = random.Random(f"{self.day} {job['name']}")  # the same for a job under every policy
        diverted_to = chance.choice(list(BLOCKS)) if chance.random() < 0.05 else job["yard_crane"][0]
        sink = diverted_to if job["direction"] == "inbound" else job["quay_crane"]
        truck["job"] = job["name"]
        for crane, end, move in ((source_of(job), "source", "loading"), (sink, "sink", "unloading")):
            mean_s = drive_s(truck["crane"], crane)
            truck.update(phase=f"to_{end}", crane=crane, arrival_s=self.clock.now + mean_s)
            yield self.clock.timeout(mean_s * chance.uniform(0.85, 1.15))
            truck.update(phase=f"at_{end}", arrival_s=self.clock.now)
            if crane in QUAYS:
                yield self.turn_comes[job["name"]]
            with self.cranes[crane].request() as served:
                yield served
                mean_s = QUAY_MOVE_S if crane in QUAYS else YARD_MOVE_S
                truck["phase"], self.free_s[crane] = move, self.clock.now + mean_s
                yield self.clock.timeout(mean_s * chance.uniform(0.7, 1.3))
                del self.free_s[crane]
            if crane in QUAYS:
                self.next_turn[job["name"]].succeed()

    def makespan_s(self):
        self.clock.run()
        assert not self.jobs
        return self.clock.now


def nearest_crane(state):
    """Of each list's next job, the one that starts nearest. Ties go to the longer list."""
    taken = {truck.get("job") for truck in state["trucks"]}
    here = next(truck["crane"] for truck in state["trucks"] if truck["name"] == state["deciding_truck"])
    lists = [[j for j in state["jobs"] if j["quay_crane"] == q and j["name"] not in taken] for q in QUAYS]
    if not any(lists):
        return None
    job = min(filter(None, lists), key=lambda jobs: (drive_s(here, source_of(jobs[0])), -len(jobs)))[0]
    return job["name"], min(job["yard_crane"], key=lambda block: drive_s(job["quay_crane"], block))


def by_dispatcher(policy):
    dispatcher = Dispatcher(SCENARIO, policy, runners_up=0)

    def choose(state):
        order = dispatcher.decide(state)
        return order and (order.job, order.yard_crane)

    return choose


if __name__ == "__main__":
    days = range(max(int(sys.argv[1]), 2) if len(sys.argv) > 1 else 30)
    nearest_s = [Terminal(day, nearest_crane).makespan_s() for day in days]
    print(f"nearest crane: {statistics.mean(nearest_s):.0f} s")
    for policy in ("has", "agent"):
        choose = by_dispatcher(policy)
        own_s = [Terminal(day, choose).makespan_s() for day in days]
        changes = [100 * (own / nearest - 1) for own, nearest in zip(own_s, nearest_s, strict=True)]
        margin = stats.t.ppf(0.975, len(days) - 1) * stats.sem(changes)
        print(
            f"{policy}: {statistics.mean(own_s):.0f} s, "
            f"against the nearest crane: {statistics.mean(changes):+.1f}% (±{margin:.1f})"
        )
