"""Checks an energy plan against the thesis's constraints, one by one. It shares no arithmetic with the solver."""

from collections.abc import Iterator

from gateway.planning.problem import Connection, Plan, Storage

WITHIN = 1e-3


def breaches(plan: Plan) -> Iterator[str]:
    problem, grid = plan.problem, plan.problem.connection
    assert grid
    slots = range(len(problem.edges_s) - 1)
    hours = [(problem.edges_s[t + 1] - problem.edges_s[t]) / 3600 for t in slots]
    for car in problem.cars:
        power = plan.cars_kw[car.name]
        for t in slots:
            if abs(power[t]) > WITHIN and not (
                t in car.slots and car.min_kw - WITHIN <= power[t] <= car.max_kw + WITHIN
            ):
                yield f"4.3, 4.4: {car.name} takes {power[t]} kW in slot {t}"
        if not car.required_kwh - WITHIN <= sum(power[t] * hours[t] for t in slots) <= car.most_kwh + WITHIN:
            yield f"4.5: {car.name} gets too little or too much"
    deficits = [grid.load_kw[t] - grid.pv_kw[t] + sum(own[t] for own in plan.cars_kw.values()) for t in slots]
    for battery in problem.batteries:
        yield from _of_battery(plan, battery, hours, deficits)
    for t in slots:
        yield from _of_grid(plan, grid, t, deficits[t] + sum(own[t] for own in plan.batteries_kw.values()))


def _of_battery(plan: Plan, battery: Storage, hours: list[float], deficits: list[float]) -> Iterator[str]:
    stored = battery.stored_kwh
    for t, power in enumerate(plan.batteries_kw[battery.name]):
        # From the net power alone: energy burnt by charging and discharging at once would show as a mismatch.
        stored += power * hours[t] * (battery.efficiency if power > 0 else 1 / battery.efficiency)
        if not -battery.max_discharge_kw - WITHIN <= power <= battery.max_charge_kw + WITHIN:
            yield f"4.7, 4.8: {power} kW in slot {t}"
        if abs(stored - plan.stored_kwh[battery.name][t]) > WITHIN:
            yield f"4.9 to 4.11: the stored energy in slot {t} does not follow from the powers"
        if (
            not min(battery.lowest_kwh, battery.stored_kwh) - WITHIN
            <= stored
            <= battery.capacity_kwh + WITHIN
        ):
            yield f"4.11: {stored} kWh in slot {t}"
        if not battery.may_import and power > max(-deficits[t], 0) + WITHIN:
            yield f"4.14: it charges from the grid in slot {t}"
        if not battery.may_export and -power > max(deficits[t], 0) + WITHIN:
            yield f"4.15: it discharges to the grid in slot {t}"


def _of_grid(plan: Plan, grid: Connection, t: int, flow: float) -> Iterator[str]:
    if abs(flow - plan.grid_kw[t]) > WITHIN:
        yield f"4.12: the powers in slot {t} do not add up"
    if not -grid.export_kw - WITHIN <= flow <= grid.import_kw + WITHIN:
        yield f"4.13: {flow} kW in slot {t}"
    if abs(grid.promised_kw.get(t, flow) - flow) > WITHIN:
        yield f"4.26: the request for slot {t} is missed"
    powers = {**plan.cars_kw, **plan.batteries_kw}
    for limit in plan.problem.limits:
        if (
            sum(amps * powers[name][t] for name, amps in limit.amps_per_kw.items())
            > max(limit.room_a[t], 0) + WITHIN
        ):
            yield f"a circuit is overloaded in slot {t}"
