"""What a simulated run does to a feeder."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from gateway.planning.inputs.series import Series
from simulators.studies.fast.result import Result
from simulators.studies.fast.world import Load, World
from simulators.studies.feeder.course import Course
from simulators.studies.feeder.network import Feeder
from simulators.studies.feeder.power_flow import Flows, PowerFlow, Powers

VOLTAGE_MEAN_S = 600  # EN 50160
STEPS_AT_ONCE = 10_000


@dataclass(frozen=True)
class Grid:
    feeder: Feeder
    houses: Mapping[str, int]  # at which each charger is
    site_house: int | None = None  # that of the whole site, with its building, if it has one
    reactive_power: bool = False  # cars follow Q(U), and take their current at the true voltage
    tap_changer: bool = False


def spread_over(feeder: Feeder, world: World) -> tuple[Grid, World]:
    """The site's main circuit is the transformer: its chargers stand at the houses, whose load it carries too."""
    houses = {entry.id: index % len(feeder.houses) for index, entry in enumerate(world.site.file.chargers)}
    # Apparent power, since that is what heats a transformer.
    by_phase_va = np.abs(PowerFlow(feeder).households(range(1440)).sum(axis=1))
    minutes = range(int(world.end_s // 60) + 1)
    starts_s = tuple(world.start.timestamp() + 60 * minute for minute in minutes)
    of_day = (np.array(minutes) + world.start_minute) % 1440
    loads = tuple(
        Load(world.roots[0], Series(starts_s, tuple(by_phase_va[of_day, phase].tolist()), 60), shares)
        for phase, shares in enumerate(((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)))
    )
    return Grid(feeder, houses), replace(world, loads=world.loads + loads)


def flows_of(
    grid: Grid, result: Result, course: Course
) -> Iterator[tuple[NDArray[np.int_], PowerFlow, Flows]]:
    """In batches, each with its minutes of the day."""
    world, flow, site_va = result.world, PowerFlow(grid.feeder.reduced()), _site_w(grid, result)
    for step, reactive_var in course.reactive_var.items():
        site_va[step] += 1j * reactive_var
    for start in range(0, result.steps, STEPS_AT_ONCE):
        steps = np.arange(start, min(start + STEPS_AT_ONCE, result.steps))
        minutes = (world.start_minute + steps * world.step_s // 60).astype(int)
        taps = np.array([course.tap_ratios.get(step, 1.0) for step in steps.tolist()])
        yield minutes, flow, flow.solve(flow.households(minutes) + site_va[steps], taps)


def impact(grid: Grid, result: Result, course: Course) -> dict[str, float | None]:
    world, lowest_v, extra_losses_w, peak_va = result.world, [], 0.0, 0.0
    for minutes, flow, loaded in flows_of(grid, result, course):
        distinct, repeats = np.unique(minutes % 1440, return_inverse=True)
        extra_losses_w += float(
            np.nansum(loaded.losses_w - flow.solve(flow.households(distinct)).losses_w[repeats])
        )
        peak_va = max(peak_va, float(np.nanmax(np.abs(loaded.transformer_va).sum(axis=1), initial=0)))
        window = min(max(round(VOLTAGE_MEAN_S / world.step_s), 1), len(minutes))
        means_v = np.lib.stride_tricks.sliding_window_view(loaded.house_v, window, axis=0).mean(axis=-1)
        lowest_v.append(float(np.nan_to_num(means_v).min()))  # 0 V where the feeder cannot carry the load
    losses_kwh = extra_losses_w * world.step_s / 3.6e6
    return {
        "lowest_voltage_v": min(lowest_v, default=None),
        "losses_kwh": losses_kwh,
        "losses_share": losses_kwh / result.delivered_kwh if result.delivered_kwh else None,
        "tap_changes": sum(a != b for a, b in pairwise(course.tap_ratios.values()))
        if grid.tap_changer
        else None,
        "transformer_peak_kva": peak_va / 1000,
        "transformer_peak_share": peak_va / grid.feeder.transformer.rating_va,
    }


def _site_w(grid: Grid, result: Result) -> Powers:
    watts = np.zeros((result.steps, len(grid.feeder.houses), 3), np.complex64)
    voltage_v = result.world.site.file.voltage_v
    for root in result.world.roots if grid.site_house is not None else ():
        watts[:, grid.site_house] += np.array(result.load_a(root)).T * voltage_v
    for session in result.sessions if grid.site_house is None else ():
        for step, amps in result.mean_currents_a(session):
            for phase in session.phases:
                watts[step, grid.houses[session.stay.connector.charger], phase] += amps * voltage_v
    return watts  # type: ignore[return-value]
