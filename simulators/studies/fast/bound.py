"""The most that a controller which knows the future could deliver: a linear programme.

It has no 6 A minimum, no reaction times, no taper and no losses, so no real controller can do better.
"""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from itertools import pairwise

from gateway.planning.solvers.programme import Programme
from gateway.site.devices import PHASE_NAMES
from simulators.studies.fast.engine import capacity_kwh
from simulators.studies.fast.world import World

Users = dict[tuple[int, str, int], list[int]]  # the variables that load an interval, a circuit and a phase


def unlimited_kwh(world: World) -> float:
    """What the cars would take if there were no fuse."""
    kw_per_a = world.site.file.voltage_v / 1000
    return sum(
        min(
            s.logged.energy_kwh,
            world.max_a_of(s) * len(world.phases_of(s)) * kw_per_a * (s.departure_s - s.arrival_s) / 3600,
        )
        for s in world.stays
    )


def bound_kwh(world: World) -> float:
    site, kw_per_a = world.site, world.site.file.voltage_v / 1000
    moments = {0.0, *(at_s for stay in world.stays for at_s in (stay.arrival_s, stay.departure_s))}
    at_s, end_s = 0.0, world.end_s
    while (at_s := world.next_load_change_s(at_s)) < end_s:
        moments.add(at_s)
    moments_s = sorted(moments)
    hours = [(later - earlier) / 3600 for earlier, later in pairwise(moments_s)]
    programme = Programme()
    users: Users = defaultdict(list)
    for stay in world.stays:
        phases, path, max_a = (
            world.phases_of(stay),
            site.connectors[stay.connector].path,
            world.max_a_of(stay),
        )
        kwh_per_a = {}
        for interval in range(
            bisect_left(moments_s, stay.arrival_s), bisect_left(moments_s, stay.departure_s)
        ):
            gain = len(phases) * kw_per_a * hours[interval]
            kwh_per_a[amps := programme.variable(0, max_a, cost=-gain)] = gain
            for circuit in path:
                for phase in phases:
                    users[interval, circuit, phase].append(amps)
        programme.at_most(kwh_per_a, stay.logged.energy_kwh)
    _add_batteries(world, programme, users, hours)
    _add_limits(world, programme, users, moments_s)
    solution = programme.solve()
    return 0.0 - solution.cost if solution else math.nan


def _add_batteries(world: World, programme: Programme, users: Users, hours: list[float]) -> None:
    for battery in world.site.file.batteries:
        kw_per_a = len(battery.phases) * world.site.file.voltage_v / 1000
        most_a = max(battery.max_charge_kw, battery.max_discharge_kw) / kw_per_a
        size_kwh = capacity_kwh(battery)
        stored = programme.variable(
            0, size_kwh * max(battery.reserve_percent, battery.peak_reserve_percent) / 100
        )
        for interval, span_h in enumerate(hours):
            amps, before, stored = (
                programme.variable(-most_a, most_a),
                stored,
                programme.variable(0, size_kwh),
            )
            programme.at_most({stored: 1, before: -1, amps: -kw_per_a * span_h}, 0)
            for circuit in world.site.circuits[battery.circuit].path:
                for phase in battery.phases:
                    users[interval, circuit, PHASE_NAMES.index(phase)].append(amps)


def _add_limits(world: World, programme: Programme, users: Users, moments_s: list[float]) -> None:
    for interval in {interval for interval, _, _ in users}:
        other_a = world.other_load_a(moments_s[interval])
        for circuit in world.site.file.circuits:
            loading = [users.get((interval, circuit.id, phase), []) for phase in range(3)]
            for variables, taken_a in zip(loading, other_a[circuit.id], strict=True):
                if sum(map(programme.upper, variables)) > (room_a := max(circuit.limit_a - taken_a, 0.0)):
                    programme.at_most(dict.fromkeys(variables, 1.0), room_a)
            if circuit.limit_kw is not None:
                room_a = circuit.limit_kw * 1000 / world.site.file.voltage_v - sum(other_a[circuit.id])
                programme.at_most(
                    Counter(variable for variables in loading for variable in variables), max(room_a, 0.0)
                )
