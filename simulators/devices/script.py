"""What a car and its driver do, one step after another."""

import asyncio
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from gateway.errors import InputError
from gateway.site.problems import choose_from, quoted
from simulators.devices.vehicle import CAR_MODELS, Car

CHANGES: dict[str, Callable[[Car], None]] = {
    "pause": lambda car: setattr(car, "max_a", 0.0),
    "resume": lambda car: setattr(car, "max_a", car.model.max_a),
    "ignore-pilot": Car.ignore_pilot,
    "obey-pilot": lambda car: car.ignore_pilot(False),
    "sleep": Car.fall_asleep,
    "diode-fault": Car.break_diode,
}
FORMS = {"plug": "plug 3x16 20, for the car and the kWh that it takes", "wait": "wait 60, in seconds"}
USUAL_KWH = 40.0


@dataclass(frozen=True, slots=True)
class Step:
    verb: str
    amount: float = 0.0
    model: str = ""


def parse_script(lines: Iterable[str]) -> list[Step]:
    """Raises `InputError`."""
    steps, is_plugged = [], False
    for number, text in enumerate(lines, 1):
        try:
            steps.append(step := _parsed(text.lower().split()))
            if step.verb != "wait" and is_plugged == (step.verb == "plug"):
                raise ValueError(
                    "a car is plugged in already. Unplug it first."
                    if is_plugged
                    else "there is no car. Plug one in first."
                )
        except ValueError as error:
            raise InputError(f"Step {number} of the script, {quoted(text)}: {error}") from None
        is_plugged = step.verb == "plug" or (is_plugged and step.verb != "unplug")
    return steps


def _parsed(words: list[str]) -> Step:
    match words:
        case ["plug", model, *rest] if model in CAR_MODELS and len(rest) < 2:
            return Step("plug", _amount(rest[0], "plug") if rest else USUAL_KWH, model)
        case ["wait", seconds] | ["wait", seconds, "s"]:
            return Step("wait", _amount(seconds.removesuffix("s"), "wait"))
        case [verb] if verb in (*CHANGES, "unplug"):
            return Step(verb)
        case [verb, *_] if verb in FORMS:
            raise ValueError(f"write it like {FORMS[verb]}. The cars are {', '.join(CAR_MODELS)}.")
    raise ValueError(f"there is no such step. {choose_from(' '.join(words), [*FORMS, *CHANGES, 'unplug'])}")


def _amount(text: str, verb: str) -> float:
    try:
        amount = float(text.replace(",", "."))
    except ValueError:
        amount = math.nan
    if not 0 <= amount <= 1e7:
        raise ValueError(f"write it like {FORMS[verb]}.")
    return amount


async def run_script(steps: Iterable[Step], plug: Callable[[Car], None], unplug: Callable[[], None]) -> None:
    for number, step in enumerate(steps):
        if step.verb == "plug":
            plug(car := Car(CAR_MODELS[step.model], step.amount, seed=number))
        elif step.verb == "wait":
            await asyncio.sleep(step.amount)
        elif step.verb == "unplug":
            unplug()
        else:
            CHANGES[step.verb](car)
