"""Policies only order the requests for current. Each module here is one, and defines `rank(request)`."""

import importlib
import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache


@dataclass(frozen=True, slots=True)
class Request:
    """What a policy may know of a car."""

    missing_wh: float
    remaining_stay_s: float
    max_power_w: float


# Ranks the packet that takes a car to a limit in amps. Lower is served first; it must not fall as that rises.
Rank = Callable[[int], float]
Policy = Callable[[Request], Rank]


@cache
def policies() -> Mapping[str, Policy]:
    return {
        module.name.replace("_", "-"): importlib.import_module(f"{__name__}.{module.name}").rank
        for module in pkgutil.iter_modules(__path__)
    }
