"""A made-up feeder of about the size and load of the IEEE European one, so that nothing has to be downloaded."""

import math
import random

from simulators.studies.feeder.network import Feeder, House, Line, Transformer

MAIN_OHM_PER_KM = (complex(0.27, 0.08), complex(1.0, 0.09))  # positive and zero sequence
SERVICE_OHM_PER_KM = (complex(1.15, 0.09), complex(1.2, 0.09))
STREETS = 3
# How many, their watts, their minutes.
APPLIANCES = ((3, 2000, 4), (1, 2200, 35), (1, 800, 70), (2, 250, 150), (1, 6000, 7))


def cable(
    start: str, end: str, length_m: float, ohm_per_km: tuple[complex, complex] = MAIN_OHM_PER_KM
) -> Line:
    return Line(start, end, ohm_per_km[0] * length_m / 1000, ohm_per_km[1] * length_m / 1000)


def generated_feeder(houses: int = 55, seed: int = 0) -> Feeder:
    rng = random.Random(seed)
    lines, homes = [cable("station", "fork", 90)], []
    last = dict.fromkeys(range(STREETS), "fork")
    for number in range(1, houses + 1):
        street, joint, name = rng.randrange(STREETS), f"joint{number}", f"LOAD{number}"
        lines += [
            cable(last[street], joint, rng.uniform(8, 22)),
            cable(joint, name, rng.uniform(8, 25), SERVICE_OHM_PER_KM),
        ]
        last[street] = joint
        homes.append(House(name, name, number % 3, 0.95, household_w(rng)))
    return Feeder(Transformer("station", 400_000, source_pu=1.02), tuple(lines), tuple(homes))


def household_w(rng: random.Random) -> tuple[float, ...]:
    """About 9 kWh a day: a base load, and appliances that run in the morning or, more often, in the evening."""
    offset = rng.random() * math.tau
    profile_w = [150 + 40 * math.sin(minute / 9 + offset) for minute in range(1440)]
    for count, power_w, minutes in APPLIANCES:
        for _ in range(count):
            hour = rng.choices([rng.gauss(8, 1.3), rng.uniform(9, 17), rng.gauss(19, 1.8)], [3, 2, 5])[0]
            for minute in range(round(hour * 60), round(hour * 60 + minutes * rng.uniform(0.6, 1.4))):
                profile_w[minute % 1440] += power_w
    return tuple(profile_w)
