"""The shapes that real charging curves have, each as a change to a car model.

The figures are read off recordings of EV-CPW (Ziyat, Gola, Palmer, Makonin and Popowich, 2023). Those are all of
single-phase cars, so a three-phase car is given the same currents for the same time.
"""

from collections.abc import Callable
from dataclasses import replace

from simulators.devices.vehicle import CarModel, Stage

Shape = Callable[[CarModel, float], CarModel]  # from a model and the kWh that the car will take


def abrupt_end(model: CarModel, energy_kwh: float) -> CarModel:
    return replace(model, taper_kwh=0.0)


def stepped_taper(model: CarModel, energy_kwh: float) -> CarModel:
    steps = ((0.42, 0.55), (0.18, 0.4))
    return replace(
        model, taper_kwh=0.0, stages=tuple(Stage(kwh * model.phases, s * model.max_a) for kwh, s in steps)
    )


def long_tail(model: CarModel, energy_kwh: float) -> CarModel:
    steps = ((1.1, 0.5), (0.6, 0.25), (0.3, 0.12))
    stages = tuple(Stage(kwh * model.phases, max(share * model.max_a, 3.0)) for kwh, share in steps)
    return replace(model, taper_kwh=0.0, stages=stages)


def pause_and_resume(model: CarModel, energy_kwh: float) -> CarModel:
    pause = Stage(0.97 * energy_kwh, 0.0, lasts_s=600)
    return replace(model, taper_kwh=0.75 * model.phases, taper_end_a=1.0, stages=(pause,))


def slow_then_fast(model: CarModel, energy_kwh: float) -> CarModel:
    stages = (Stage(0.57 * energy_kwh, 0.53 * model.max_a), Stage(0.04 * energy_kwh, model.max_a))
    return replace(model, taper_kwh=0.0, stages=stages)


SHAPES: tuple[Shape, ...] = (abrupt_end, stepped_taper, long_tail, pause_and_resume, slow_then_fast)
