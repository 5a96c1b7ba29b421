"""The instance: a scenario with all its random draws made."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from terminal_env.compiler.jit import kernel
from terminal_env.core.build import Model
from terminal_env.core.distributions import next_key
from terminal_env.core.draw import draw_instance, handling_s
from terminal_env.core.records import INBOUND, QUOTAS, Array, Terminal
from terminal_env.core.road_trucks import draw_road_trucks
from terminal_env.core.stoppages import repair_time_s, up_time_s
from terminal_env.core.yard import yard_work_s
from terminal_env.errors import whole_number
from terminal_env.scenario.timing import merged


def seed_keys(seeds: Iterable[int]) -> Array:
    """The keys of the instances that `env.reset(seed=...)` gives."""
    return np.array(
        [next_key(np.random.default_rng(whole_number("seed", seed, 0))) for seed in seeds], np.uint64
    )


@kernel
def _look_up_handling(
    terminal: Terminal, jobs: Array, numbers: Array, end: int, cranes: Array, out: Array
) -> None:
    for index in range(len(out)):
        job = jobs[numbers[index]]
        distribution = terminal.specs[cranes[index]].distribution[job.direction]
        out[index] = handling_s(terminal, job, end, distribution)
        if cranes[index] >= terminal.setup[0].quays:
            out[index] += yard_work_s(terminal, job, distribution)


class Instance:
    """Everything about an episode, its future included. Jobs and cranes are given by number.

    Directions are 0 (inbound) and 1 (outbound). A job's ends are 0 (source) and 1 (sink).
    """

    def __init__(self, model: Model, key: np.uint64) -> None:
        sim = model.new_sim()
        draw_instance(sim, key)
        self.model, self.key, self._jobs, self._choices = model, key, sim.jobs, sim.choices
        self.scenario = model.scenario
        self.crane_names = tuple(crane.name for crane in model.cranes)
        self.quay_cranes = int(model.setup["quays"])
        self.trucks = model.scenario.trucks
        self.work_lists = bool(model.setup["work"] != QUOTAS)
        self.strict_order = bool(model.setup["strict"])
        self.instant = bool(model.setup["instant"])
        self.travel_s: Array = sim.travel_s  # (cranes, cranes), mean times
        self.quota: Array = sim.cranes["quota"]  # (cranes, directions)
        self.direction: Array = sim.jobs["direction"].astype(int)  # (jobs,)
        self.source: Array = sim.jobs["source"].astype(int)  # (jobs,)
        self.travel_factor: Array = sim.jobs["travel_factor"]  # (jobs, ends): on the drive to that end
        first_sink = sim.choices[sim.jobs["first_sink"]]
        on_own_list = (self.direction == INBOUND) | (not self.work_lists)
        # (jobs,): whose list it is on. The lists stand in order.
        self.owner: Array = np.where(on_own_list, self.source, first_sink)
        self.objective, self.vessel_names = model.objective, model.vessel_names
        self.vessel: Array = sim.jobs["vessel"].astype(int)  # (jobs,)
        # Without vessels, all jobs count as those of one that is there from the start.
        self.arrival_s: Array = sim.vessels["arrival_s"] if len(sim.vessels) else np.zeros(1)  # (vessels,)
        self.bay: Array = np.maximum(sim.jobs["bay"], 1).astype(int)  # (jobs,)
        self.boxes: Array = sim.jobs["boxes"].astype(int)  # (jobs,)
        self.rehandles: Array = sim.jobs["rehandles"].astype(int)  # (jobs,)

    def __len__(self) -> int:
        return len(self._jobs)

    @cached_property
    def job_names(self) -> tuple[str, ...]:
        return self.model.job_names or tuple(f"J{number + 1}" for number in range(len(self)))

    @cached_property
    def sink_sets(self) -> tuple[Array, Array]:
        """Where jobs may end, quotas aside: each job's set, and (sets, cranes) for each set's members."""
        runs, set_of_job = np.unique(
            self._jobs["first_sink"].astype(int) * 1024 + self._jobs["sinks"], return_inverse=True
        )
        members = np.zeros((len(runs), len(self.crane_names)), bool)
        for row, (first, count) in zip(members, np.transpose(np.divmod(runs, 1024)).tolist(), strict=True):
            row[self._choices[first : first + count]] = True
        return set_of_job, members

    def handling_s(self, jobs: Array | int, end: int, cranes: Array | int) -> Array:
        """How long one end of these jobs takes at these cranes, the gantry's drive aside.

        The two broadcast.
        """
        numbers, places = np.broadcast_arrays(jobs, cranes)
        known = (numbers >= 0) & (numbers < len(self)) & (places >= 0) & (places < len(self.crane_names))
        if end not in (0, 1) or not known.all():
            raise IndexError("no such job, end or crane")
        out = np.empty(numbers.size)
        flat_jobs, flat_cranes = np.array(numbers, int).ravel(), np.array(places, int).ravel()
        _look_up_handling(self.model.terminal, self._jobs, flat_jobs, int(end), flat_cranes, out)
        return out.reshape(numbers.shape)

    def road_trucks(self, crane: int, until_s: float) -> Array:
        """Those that reach a block up to some time, with their `arrival_s`, `bay` and `gate_s`."""
        return draw_road_trucks(self.model.terminal, self.key, range(len(self.crane_names))[crane], until_s)

    def stoppages(self, crane: int, until_s: float) -> list[tuple[float, float]]:
        """When a crane is stopped, planned or not, up to some time."""
        terminal, crane = self.model.terminal, range(len(self.crane_names))[crane]
        spec = terminal.specs[crane]
        spans = terminal.breaks[spec["first_break"] : spec["last_break"]].tolist()
        number, end_s = 0, 0.0
        while spec["mean_up_s"] > 0 and end_s <= until_s:
            start_s = end_s + up_time_s(terminal, self.key, crane, number)
            end_s = start_s + repair_time_s(terminal, self.key, crane, number)
            spans.append((start_s, end_s))
            number += 1
        return [span for span in merged(spans) if span[0] <= until_s]


def seeded_instance(model: Model, seed: int) -> Instance:
    """The instance that `env.reset(seed=seed)` gives."""
    return Instance(model, seed_keys([seed])[0])
