"""The jobs in sight, sorted by the blocks they may use, so that a route meets only its own block's."""

from typing import NamedTuple, TypeAlias

import numpy as np

from terminal_env.compiler.jit import helper, routine
from terminal_env.compiler.references import by_reference
from terminal_env.core.observation import View
from terminal_env.core.records import OUTBOUND, Array, Record, record
from terminal_env.deciding.lists.read_observation import drive_s, vessel_is_open, window_of
from terminal_env.deciding.lists.records import LISTED_JOB, KnownTerminal

DECAY = 0.8  # of a job's weight, for each place down its list
BLOCKS_PER_JOB = LISTED_JOB["blocks"].shape[0]

BlockUse: TypeAlias = Record  # a job in sight, at one of the blocks that it may use
BLOCK_USE = record(
    quay="i2",  # its quay crane
    depth="i2",  # its place among that crane's jobs in sight
    bay="i2",  # where in the block its box lies or goes
    direction="i2",  # INBOUND or OUTBOUND
    weight="f8",  # it falls with the depth, and is shared among the job's blocks
    wanted_s="f8",  # when an outbound job wants a truck at the block
)


@by_reference
class BlockDemand(NamedTuple):
    uses: Array  # (uses,) BLOCK_USE: block by block, and within a block by quay crane and depth
    starts: Array  # (cranes,): where each block's uses begin
    ends: Array  # (cranes,): one past its last


def new_block_demand(view: View) -> BlockDemand:
    setup, cranes = view.setup[0], len(view.crane_inventory)
    return BlockDemand(
        uses=np.zeros(setup["quays"] * setup["list_depth"] * BLOCKS_PER_JOB, BLOCK_USE),
        starts=np.zeros(cranes, np.int64),
        ends=np.zeros(cranes, np.int64),
    )


@helper
def _coming_jobs(view: View, known: KnownTerminal, quay: int) -> int:
    """How many jobs a quay crane has in sight; none count while its vessel is not open."""
    crane = known.cranes[quay]
    return crane.shown if vessel_is_open(view.setup[0], crane) else 0


@helper
def _wanted_s(view: View, known: KnownTerminal, quay: int, depth: int) -> float:
    """When an outbound job wants a truck at its block. Beyond the window, jobs follow at the crane's pace."""
    crane = known.cranes[quay]
    timed = min(depth, window_of(view, crane) - 1)
    need_s = known.jobs[quay, timed].need_s + (depth - timed - 1) * crane.mean_s[OUTBOUND]
    return need_s - drive_s(view, known.jobs[quay, depth].source, quay)


@helper
def _make_room(view: View, known: KnownTerminal, demand: BlockDemand) -> None:
    """Give each block an empty stretch of `uses`, with room behind it for all that it will get."""
    counts = demand.ends
    for crane in range(len(counts)):
        counts[crane] = 0
    for quay in range(view.setup[0].quays):
        for job in known.jobs[quay, : _coming_jobs(view, known, quay)]:
            for index in range(job.block_count):
                counts[job.blocks[index]] += 1
    start = 0
    for crane in range(len(counts)):
        count = counts[crane]
        demand.starts[crane] = demand.ends[crane] = start
        start += count


@routine
def sort_by_block(view: View, known: KnownTerminal, demand: BlockDemand) -> None:
    """After `project_others`. It is a counting sort."""
    _make_room(view, known, demand)
    for quay in range(view.setup[0].quays):
        weight = 1.0
        for depth in range(_coming_jobs(view, known, quay)):
            job = known.jobs[quay, depth]
            wanted_s = _wanted_s(view, known, quay, depth) if job.direction == OUTBOUND else 0.0
            for index in range(job.block_count):
                use = demand.uses[demand.ends[job.blocks[index]]]
                demand.ends[job.blocks[index]] += 1
                use.quay, use.depth = quay, depth
                use.bay, use.direction = job.bay, job.direction
                use.weight = weight / job.block_count
                use.wanted_s = wanted_s
            weight *= DECAY
