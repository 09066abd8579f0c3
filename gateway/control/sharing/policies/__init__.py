"""Policies only order the requests for current. Each module here is one, and defines `rank(request)`."""

import importlib
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache

from msgspec import Struct


class Request(Struct, frozen=True, gc=False):
    """What a policy may know of a car."""

    missing_wh: float
    remaining_stay_s: float
    max_power_w: float
    stayed_s: float = 0.0
    offer_a: int = 0
    max_a: int = 32
    wanted_wh: float = 0.0  # in the whole visit
    battery_wh: float | None = None
    phases: int = 1  # that it is known to charge on
    is_guess: bool = True  # nobody has said what it needs
    planned_a: float | None = None  # by a plan that still holds, and only for a known need

    @property
    def time_to_charge_s(self) -> float:
        return self.missing_wh / self.max_power_w * 3600


# Ranks the packet that takes a car to a limit in amps. Lower is served first; it must not fall as that rises.
Rank = Callable[[int], float]


@dataclass(frozen=True, slots=True)
class Policy:
    rank: Callable[[Request], Rank]
    is_strict: bool  # it serves cars one after another, so nobody is given 6 A merely because that would fit
    pauses_patient_cars: bool = False  # it is strict with the cars whose needs are known
    follows_plan: bool = False  # which then says whose turn it is


FLAGS = ("IS_STRICT", "PAUSES_PATIENT_CARS", "FOLLOWS_PLAN")  # that a module may set


@cache
def policies() -> Mapping[str, Policy]:
    found = {
        entry.name: importlib.import_module(f"{__name__}.{entry.name}")
        for entry in pkgutil.iter_modules(__path__)
    }
    return {
        name.replace("_", "-"): Policy(module.rank, *(getattr(module, flag, False) for flag in FLAGS))
        for name, module in found.items()
    }
