"""The terminal as plain SimPy processes, from the docs' rules. It shares no code with the simulator."""

from collections import deque
from itertools import islice

import simpy

# The order of events at one instant.
RESUME, VESSEL, ROAD_ARRIVAL, MOVE_END, ARRIVAL, DECISION, ROAD_TURN = range(1, 8)


class Data:
    """An instance as plain lists."""

    def __init__(self, instance):
        jobs, cranes = range(len(instance)), range(len(instance.crane_names))
        self.instance = instance
        self.travel_s, self.factor = instance.travel_s.tolist(), instance.travel_factor.tolist()
        self.direction, self.source = instance.direction.tolist(), instance.source.tolist()
        set_of_job, members = instance.sink_sets
        self.sinks = [[crane for crane in cranes if members[set_of_job[job], crane]] for job in jobs]
        self.handling_s = [
            [instance.handling_s(job, end, list(cranes)).tolist() for end in (0, 1)] for job in jobs
        ]
        self.lists = [[job for job in jobs if instance.owner[job] == crane] for crane in cranes]
        self.vessel, self.bay = instance.vessel.tolist(), instance.bay.tolist()
        self.arrival_s = instance.arrival_s[instance.vessel].tolist()


class Move:
    def __init__(self, env, job, truck, seconds):
        self.job, self.truck, self.seconds, self.ready = job, truck, seconds, False
        self.truck_there, self.started, self.released = env.event(), env.event(), env.event()


class Crane:
    def __init__(self, terminal, number):
        self.terminal, self.env, self.number = terminal, terminal.env, number
        self.data, self.scenario = terminal.data, terminal.instance.scenario
        self.jobs, self.quota = deque(terminal.data.lists[number]), terminal.instance.quota[number].tolist()
        self.inventory, self.queue, self.bell = 0, [], self.env.event()
        self.at_quay = number < terminal.instance.quay_cranes
        self.unbegun = deque(self.jobs if self.at_quay and terminal.instance.work_lists else ())
        self.bay, self.road_queue = 1, deque()
        self.env.process(self.work())
        if self.scenario.blocks.gate_per_hour and not self.at_quay:
            self.env.process(self.road())

    def ring(self):
        if not self.bell.triggered:
            self.bell.succeed()

    def request(self, move):
        move.ready = True
        self.queue.append(move)
        self.ring()

    def stoppages(self, until_s):
        if not (self.scenario.breakdowns or self.scenario.stoppages):
            return []
        return self.terminal.instance.stoppages(self.number, until_s + 3000)

    def with_pauses(self, seconds):
        for start_s, end_s in self.stoppages(self.env.now + 3 * seconds):
            if self.env.now < start_s < self.env.now + seconds:
                seconds += end_s - start_s
        return seconds

    def drive_gantry(self, bay):
        blocks, bays, self.bay = self.scenario.blocks, abs(bay - self.bay), bay
        return bays * (blocks.bay_m / blocks.gantry_mps)

    def may_begin(self, job):
        if not self.at_quay:
            return True
        if self.data.arrival_s[job] > self.env.now:
            return False
        return not self.terminal.instance.strict_order or (
            job in islice(self.unbegun, self.scenario.quay_window)
            and self.data.vessel[job] == self.data.vessel[self.unbegun[0]]
        )

    def work(self):
        while True:
            for start_s, end_s in self.stoppages(self.env.now):
                if start_s <= self.env.now < end_s:
                    yield self.terminal.after(end_s - self.env.now, RESUME, 0, self.number)
            for move in self.queue:
                if self.may_begin(move.job):
                    yield from self.serve(move)
                    break
            else:
                self.bell = self.env.event()
                if not self.road_queue:
                    yield self.bell
                    continue
                yield self.bell | self.terminal.after(0, ROAD_TURN, 0, self.number)
                if not self.queue:
                    yield from self.serve_road_truck()

    def serve(self, move):
        self.queue.remove(move)
        if self.unbegun:
            self.unbegun.remove(move.job)
            self.terminal.call_waiting_trucks()
        move.start_s = self.env.now
        move.started.succeed()
        seconds = move.seconds + (0 if self.at_quay else self.drive_gantry(self.data.bay[move.job]))
        yield self.terminal.after(self.with_pauses(seconds), MOVE_END, move.truck, self.number)
        move.end_s = self.env.now
        self.inventory -= 1
        yield move.truck_there
        move.released.succeed()
        self.terminal.moves_left -= 1
        if not self.terminal.moves_left:
            self.terminal.finished.succeed()

    def road(self):
        came, until_s = 0, 1000
        while True:
            for arrival_s, bay, gate_s in self.terminal.instance.road_trucks(self.number, until_s)[
                came:
            ].tolist():
                yield self.terminal.at(arrival_s, ROAD_ARRIVAL, self.number)
                self.road_queue.append((arrival_s, bay, gate_s))
                self.ring()
                came += 1
            until_s *= 2

    def serve_road_truck(self):
        arrival_s, bay, gate_s = self.road_queue.popleft()
        self.terminal.gate_waits_s.append(self.env.now - arrival_s)
        seconds = self.with_pauses(self.drive_gantry(bay) + gate_s)
        yield self.terminal.after(seconds, MOVE_END, 9999, self.number)


class Terminal:
    """`policy(terminal, place)` returns a route: (direction, quay crane, yard crane)."""

    def __init__(self, data, policy):
        self.env, self.data, self.instance, self.policy = simpy.Environment(), data, data.instance, policy
        self.scenario = data.instance.scenario
        self.cranes = [Crane(self, number) for number in range(len(data.lists))]
        self.quays, self.yards = (
            self.cranes[: self.instance.quay_cranes],
            self.cranes[self.instance.quay_cranes :],
        )
        self.trips, self.gate_waits_s, self.waiting = [], [], []
        self.held = {}  # by truck: its job, and the quay crane
        self.moves_left, self.finished = 2 * len(data.source), self.env.event()
        for number in range(self.instance.trucks):
            self.env.process(self.truck(number))
        self.env.process(self.vessels())

    def run(self):
        """The schedule's rows, in dispatch order."""
        self.env.run(self.finished)
        self.gate_waits_s += [self.env.now - truck[0] for yard in self.yards for truck in yard.road_queue]
        return [
            (*head, *(time_s for move in moves for time_s in (move.arrival_s, move.start_s, move.end_s)))
            for head, moves in self.trips
        ]

    def after(self, seconds, kind, truck, crane):
        event = self.env.event()
        event._ok, event._value = True, None  # a timeout with a priority of our own
        self.env.schedule(event, (kind * 10_000 + truck) * 1000 + crane, seconds)
        return event

    def at(self, time_s, kind, crane=0):
        """As `after`, but without the rounding of a difference."""
        now_s, self.env._now = self.env.now, 0
        event = self.after(time_s, kind, 0, crane)
        self.env._now = now_s
        return event

    def vessels(self):
        arrivals_s = set(self.data.arrival_s)
        for time_s in sorted(arrivals_s | {arrival_s - self.scenario.lead_s for arrival_s in arrivals_s}):
            if time_s > 0:
                yield self.at(time_s, VESSEL)
                for quay in self.quays:
                    quay.ring()
                self.call_waiting_trucks()

    def call_waiting_trucks(self):
        while self.waiting:
            self.waiting.pop().succeed()

    def window(self, quay, size):
        for job in islice(quay.jobs, size):
            if self.data.arrival_s[job] - self.scenario.lead_s > self.env.now:
                return
            if not self.scenario.max_ahead or job in islice(quay.unbegun, self.scenario.max_ahead):
                yield job

    def jobs_by_route(self, size):
        skipping = sum(bool(quay.jobs) and quay.jobs[0] < job for job, quay in self.held.values())
        jobs = {}
        for quay in self.quays:
            for job in self.window(quay, 1 if skipping + 1 == self.instance.trucks else size):
                for yard in [self.data.source[job]] if self.data.direction[job] else self.data.sinks[job]:
                    jobs.setdefault((self.data.direction[job], quay, self.cranes[yard]), job)
        return jobs

    def legal_routes(self, window=None):
        if not self.instance.work_lists:
            return [
                (d, q, y) for d in (0, 1) for q in self.quays if q.quota[d] for y in self.yards if y.quota[d]
            ]
        return list(self.jobs_by_route(window or self.scenario.dispatch_window))

    def truck(self, number):
        env, data, instant, lists = self.env, self.data, self.instance.instant, self.instance.work_lists
        place = self.quays[number % len(self.quays)]
        while True:
            yield self.after(0, DECISION, number, 0)
            if len(self.trips) == len(data.source):
                return
            if lists and not any(
                job in self.window(quay, 1) for quay in self.quays for job in islice(quay.jobs, 1)
            ):
                self.waiting.append(env.event())
                yield self.waiting[-1]
                continue
            route = direction, quay, yard = self.policy(self, place)
            source, sink = (yard, quay) if direction else (quay, yard)
            if lists:
                job = self.jobs_by_route(self.scenario.dispatch_window)[route]
                quay.jobs.remove(job)
                self.held[number] = job, quay
            else:
                job = source.jobs.popleft()
            for crane in [source, *([self.cranes[n] for n in data.sinks[job]] if lists else [sink])]:
                crane.quota[direction] -= 1
            source.inventory += 1
            sink.inventory += 1
            moves = [
                Move(env, job, number, data.handling_s[job][end][crane.number])
                for end, crane in enumerate((source, sink))
            ]
            self.trips.append(((job, direction, number, quay.number, yard.number, env.now), moves))
            if instant:
                source.request(moves[0])
            for end, (crane, move) in enumerate(zip((source, sink), moves, strict=True)):
                drive_s = data.travel_s[place.number][crane.number] * data.factor[job][end]
                yield self.after(drive_s, ARRIVAL, number, crane.number)
                place, move.arrival_s = crane, env.now
                move.truck_there.succeed()
                if not move.ready:
                    crane.request(move)
                yield move.started if instant and end else move.released
            self.held.pop(number, None)


def has(terminal, place):
    routes, preferred = terminal.legal_routes(window=1), int(place not in terminal.quays)
    routes = [route for route in routes if route[0] == preferred] or routes
    direction = routes[0][0]

    def rank(crane):
        return crane.inventory, -crane.quota[direction], crane.number

    source = min({route[1 + direction] for route in routes}, key=rank)
    return min(
        (route for route in routes if route[1 + direction] is source),
        key=lambda route: rank(route[2 - direction]),
    )


def following(actions, masks_seen):
    """A policy that takes these action numbers, and notes which were legal."""
    actions = iter(actions)

    def policy(terminal, place):
        quays, yards = len(terminal.quays), len(terminal.yards)
        routes = {
            (d * quays + q.number) * yards + y.number - quays: (d, q, y)
            for d, q, y in terminal.legal_routes()
        }
        masks_seen.append(sorted(routes))
        return routes[next(actions)]

    return policy
