"""Untidy invented shifts, from a model that shares nothing with the simulator.

Gangs of trucks lend each other drivers, take breaks and change with the shift. Blocks have queues with long
tails, cranes lift hatch covers, and clerks confirm late or not at all.
"""

import random
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import count
from types import SimpleNamespace

from exports import N4_MACHINES, n4_machine_rows

START = datetime(2025, 6, 2, 6)


@dataclass(frozen=True)
class Shift:
    cranes: int = 4
    cranes_per_vessel: int = 2
    gang: int = 5  # trucks for each crane
    blocks: int = 16
    hours: float = 6
    vessel_jobs: tuple[int, int] = (60, 200)  # for one crane
    discharge_share: float = 0.5
    cycle_s: float = 105
    drive_s: float = 170
    queue_s: float = 110  # the mean wait at a block
    loyalty: float = 0.85
    lead_s: float = 900  # how long before the crane needs it a load may be sent for
    twin_share: float = 0.1
    run_blocks: int = 4  # among which a run of jobs is spread
    idle_s: float = 2400  # the longest time for which a berth is empty
    long_stop_share: float = 0.0  # of jobs, after which the crane stops for up to three hours
    batch_share: float = 0.0  # of quay moves, which the clerk confirms only together with the next one
    stray_share: float = 0.0  # of vessels, for which a crane goes back to the one before for a few boxes
    yard_late_s: float = 0.0  # how long after a put-down in the yard it is usually confirmed
    other_work_share: float = 0.0  # of trips, after which the truck moves boxes within the yard


def untidy_trips(seed, shift=Shift()):
    """In the form of `exports.invented_day`."""
    chance, boxes, trips = random.Random(seed), count(), []
    blocks = [f"{1 + number // 6}{'ABCDEF'[number % 6]}" for number in range(shift.blocks)]
    drives_s = {block: shift.drive_s * chance.uniform(0.5, 1.5) for block in blocks}
    trucks = [
        SimpleNamespace(number=number, gang=number % shift.cranes, free_s=0.0, block=None)
        for number in range(shift.gang * shift.cranes)
    ]
    cranes = [
        SimpleNamespace(
            number=number, free_s=chance.uniform(600, 2400), fed=False, jobs=[], vessel=None, last=None
        )
        for number in range(shift.cranes)
    ]
    visits = count(1)

    def drive_s(block):
        return drives_s[block] * chance.lognormvariate(0, 0.3)

    def in_yard_s():
        return chance.uniform(40, 90) + shift.queue_s * chance.lognormvariate(-0.6, 1.1)

    def berth(gang):
        vessel, arrival_s = (
            f"SHIP{next(visits):02}",
            max(each.free_s for each in gang) + chance.uniform(0, shift.idle_s),
        )
        for crane in gang:
            total, jobs = chance.randint(*shift.vessel_jobs), []
            while len(jobs) < total:
                inbound, stacks = (
                    chance.random() < shift.discharge_share,
                    chance.sample(blocks, shift.run_blocks),
                )
                jobs += [(inbound, chance.choice(stacks), vessel) for _ in range(chance.randint(10, 40))]
            crane.jobs = jobs[:total]
            if crane.vessel and chance.random() < shift.stray_share:
                at = chance.randrange(total)
                crane.jobs[at:at] = [(False, chance.choice(blocks), crane.vessel)] * chance.randint(1, 4)
            crane.vessel = vessel
            crane.free_s = arrival_s + chance.uniform(0, 900)

    berths = [
        cranes[at : at + shift.cranes_per_vessel] for at in range(0, shift.cranes, shift.cranes_per_vessel)
    ]
    while True:
        for gang in berths:
            if not any(crane.jobs for crane in gang):
                berth(gang)
        crane = min((each for each in cranes if each.jobs), key=lambda each: each.free_s)
        if crane.free_s > 3600 * shift.hours:
            return trips
        inbound, block, vessel = crane.jobs.pop(0)
        own = [truck for truck in trucks if truck.gang == crane.number]
        truck = min(own if chance.random() < shift.loyalty else trucks, key=lambda each: each.free_s)
        ready_s = crane.free_s + chance.gammavariate(6, shift.cycle_s / 6)
        if inbound:
            quay_s = max(ready_s, truck.free_s + (drive_s(truck.block) if truck.block else 60) + 30)
            yard_s = truck.free_s = quay_s + drive_s(block) + in_yard_s()
        else:
            yard_s = max(truck.free_s, ready_s - shift.lead_s) + drive_s(block) + in_yard_s()
            quay_s = truck.free_s = max(ready_s, yard_s + drive_s(block) + 30)
        truck.block = block if inbound else None
        truck.free_s += chance.uniform(900, 2700) * (chance.random() < 0.015)  # a driver's break
        crane.free_s = quay_s + chance.uniform(180, 900) * (chance.random() < 0.03)  # a hatch cover
        crane.free_s += chance.uniform(1800, 10_800) * (chance.random() < shift.long_stop_share)
        truck.free_s += chance.uniform(400, 1500) * (chance.random() < shift.other_work_share)
        if quay_s > 4 * 3600 and not crane.fed:
            crane.free_s, crane.fed = crane.free_s + 2400, True
        late_s = chance.expovariate(1 / 600) * (chance.random() < 0.04)  # the yard confirms late
        late_s += inbound * shift.yard_late_s
        if crane.last and quay_s - crane.last[0] < 600 and chance.random() < shift.batch_share:
            crane.last[1].at_quay = START + timedelta(seconds=quay_s)
        trips.append(
            SimpleNamespace(
                names=[f"TEST{next(boxes):07}" for _ in range(1 + (chance.random() < shift.twin_share))],
                direction="inbound" if inbound else "outbound",
                crane=f"QC{crane.number + 1:02}",
                truck=f"TT{truck.number + 100 * (crane.fed and truck.number % 3 == 0):03}",
                block=block,
                bay=chance.randint(1, 40),
                in_lane=False,
                restow=False,
                vessel=vessel,
                at_quay=START + timedelta(seconds=quay_s),
                in_yard=START + timedelta(seconds=yard_s + late_s),
            )
        )
        crane.last = quay_s, trips[-1]


def untidy_rows(seed, shift=Shift()):
    """An N4 history to the minute, in which some rows lack their truck or their fetch."""
    chance, rows = random.Random(seed), n4_machine_rows(untidy_trips(seed, shift))
    for row in rows[1:]:
        for header, share in (("Carry CHE Name", 0.03), ("Time of Fetch", 0.01)):
            if chance.random() < share:
                row[N4_MACHINES.index(header)] = ""
    return rows
