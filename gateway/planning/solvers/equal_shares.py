"""What each car would get if all shared equally. It ignores the 6 A minimum, as turns even that out."""

from collections.abc import Sequence

from gateway.planning.problem import Problem, Vehicle

NOTHING = 1e-9


def equal_shares_kw(problem: Problem) -> dict[str, list[float]]:
    """The mean power in each slot. A car stops at its required energy, and the others take its share."""
    missing_kwh = {car.name: car.required_kwh for car in problem.cars}
    means_kw = {car.name: [0.0] * len(problem.hours) for car in problem.cars}
    for slot, hours in enumerate(problem.hours):
        left_h = hours
        while left_h > NOTHING:
            shares_kw = _filled(
                [c for c in problem.cars if slot in c.slots and missing_kwh[c.name] > NOTHING], problem, slot
            )
            span_h = min(
                [left_h, *(missing_kwh[name] / kw for name, kw in shares_kw.items() if kw > NOTHING)]
            )
            for name, kw in shares_kw.items():
                missing_kwh[name] -= kw * span_h
                means_kw[name][slot] += kw * span_h / hours
            left_h -= span_h
    return means_kw


def _filled(cars: Sequence[Vehicle], problem: Problem, slot: int) -> dict[str, float]:
    """All rise together, and each stops at its maximum or at a full limit."""
    rising, shares_kw = {car.name: car.max_kw for car in cars}, dict[str, float]()
    while rising:
        levels = [(most_kw, [name]) for name, most_kw in rising.items()]
        for limit in problem.limits:
            if users := [name for name in rising if limit.amps_per_kw.get(name, 0.0) > 0]:
                taken_a = sum(kw * limit.amps_per_kw.get(name, 0.0) for name, kw in shares_kw.items())
                levels.append(
                    (max(limit.room_a[slot] - taken_a, 0.0) / sum(limit.amps_per_kw[n] for n in users), users)
                )
        lowest_kw = min(level_kw for level_kw, _ in levels)
        shares_kw |= {
            name: lowest_kw for level_kw, names in levels if level_kw == lowest_kw for name in names
        }
        rising = {name: most_kw for name, most_kw in rising.items() if name not in shares_kw}
    return shares_kw
