"""The terminal as plain SimPy processes, from docs/model.md. It shares no code with the simulator."""

from collections import deque

import simpy

RESUME, MOVE_END, ARRIVAL, DECISION = range(1, 5)  # the order of events at one instant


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


class Move:
    def __init__(self, env, truck, seconds):
        self.truck, self.seconds, self.ready = truck, seconds, False
        self.truck_there, self.started, self.released = env.event(), env.event(), env.event()


class Crane:
    def __init__(self, terminal, number):
        self.terminal, self.env, self.number = terminal, terminal.env, number
        self.jobs, self.quota = deque(terminal.data.lists[number]), terminal.instance.quota[number].tolist()
        self.inventory, self.queue, self.bell = 0, deque(), self.env.event()
        self.env.process(self.work())

    def request(self, move):
        move.ready = True
        if move not in self.queue:
            self.queue.append(move)
        if not self.bell.triggered:
            self.bell.succeed()

    def stoppages(self, until_s):
        scenario = self.terminal.instance.scenario
        return (
            self.terminal.instance.stoppages(self.number, until_s + 3000)
            if scenario.breakdowns or scenario.stoppages
            else []
        )

    def work(self):
        while True:
            while not (self.queue and self.queue[0].ready):
                self.bell = self.env.event()
                yield self.bell
            move = self.queue.popleft()
            for start_s, end_s in self.stoppages(self.env.now):
                if start_s <= self.env.now < end_s:
                    yield self.terminal.after(end_s - self.env.now, RESUME, 0, self.number)
            move.start_s, seconds = self.env.now, move.seconds
            move.started.succeed()
            for start_s, end_s in self.stoppages(self.env.now + 3 * seconds):
                if self.env.now < start_s < self.env.now + seconds:
                    seconds += end_s - start_s
            yield self.terminal.after(seconds, MOVE_END, move.truck, self.number)
            move.end_s = self.env.now
            self.inventory -= 1
            yield move.truck_there
            move.released.succeed()


class Terminal:
    """`policy(terminal, place)` returns a route: (direction, quay crane, yard crane)."""

    def __init__(self, data, policy):
        self.env, self.data, self.instance, self.policy = simpy.Environment(), data, data.instance, policy
        self.cranes = [Crane(self, number) for number in range(len(data.lists))]
        self.quays, self.yards = (
            self.cranes[: self.instance.quay_cranes],
            self.cranes[self.instance.quay_cranes :],
        )
        self.trips = []
        for number in range(self.instance.trucks):
            self.env.process(self.truck(number))

    def run(self):
        """The schedule's rows, in dispatch order."""
        self.env.run()
        return [
            (*head, *(time_s for move in moves for time_s in (move.arrival_s, move.start_s, move.end_s)))
            for head, moves in self.trips
        ]

    def after(self, seconds, kind, truck, crane):
        event = self.env.event()
        event._ok, event._value = True, None  # a timeout with a priority of our own
        self.env.schedule(event, (kind * 10_000 + truck) * 1000 + crane, seconds)
        return event

    def legal_routes(self):
        if not self.instance.work_lists:
            return [
                (d, q, y) for d in (0, 1) for q in self.quays if q.quota[d] for y in self.yards if y.quota[d]
            ]
        routes = []
        for quay in self.quays:
            if quay.jobs:
                job = quay.jobs[0]
                yards = [self.data.source[job]] if self.data.direction[job] else self.data.sinks[job]
                routes += [(self.data.direction[job], quay, self.cranes[yard]) for yard in yards]
        return routes

    def truck(self, number):
        env, data, instant = self.env, self.data, self.instance.instant
        place = self.quays[number % len(self.quays)]
        while True:
            yield self.after(0, DECISION, number, 0)
            if len(self.trips) == len(data.source):
                return
            direction, quay, yard = self.policy(self, place)
            source, sink = (yard, quay) if direction else (quay, yard)
            job = (quay if self.instance.work_lists else source).jobs.popleft()
            for crane in [
                source,
                *([self.cranes[n] for n in data.sinks[job]] if self.instance.work_lists else [sink]),
            ]:
                crane.quota[direction] -= 1
            source.inventory += 1
            sink.inventory += 1
            moves = [
                Move(env, number, data.handling_s[job][end][crane.number])
                for end, crane in enumerate((source, sink))
            ]
            self.trips.append(((job, direction, number, quay.number, yard.number, env.now), moves))
            if self.instance.strict_order:
                quay.queue.append(moves[direction])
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


def has(terminal, place):
    routes, preferred = terminal.legal_routes(), int(place not in terminal.quays)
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
