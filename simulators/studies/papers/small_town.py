"""A feeder to the description in Alyousef and de Meer (2019, section 5.1), whose own is not public."""

import math
import random

from simulators.studies.feeder.generated import cable, household_w
from simulators.studies.feeder.network import Feeder, House, Transformer

HOUSEHOLDS, BUSINESSES, PV_SYSTEMS = 22, 21, 3
LONGEST_M = 485
# 35 mm² of copper fits the stated voltages: 3 % down in the peaks, and about 213 V with uncontrolled charging.
OHM_PER_KM = (complex(0.524, 0.085), complex(2.1, 0.34))
# A business's watts at each hour. Without charging, the transformer comes close to 150 kVA in the two peaks.
BUSINESS_W = (
    2000,
    1900,
    1900,
    1900,
    2000,
    2300,
    3000,
    4300,
    5900,
    6300,
    6400,
    6300,
    5400,
    4900,
    4900,
    5100,
    5700,
    5900,
    5700,
    5100,
    3700,
    3000,
    2500,
    2200,
)
PV_PEAK_W = 8000
STATIONS = ("C1", "C2", "C3", "C4")


def small_town() -> Feeder:
    """Its last houses are the stations: two near the transformer, one on the second street, and C2 at the far end."""
    rng = random.Random(0)
    profiles = [household_w(rng) for _ in range(HOUSEHOLDS)]
    profiles += [_business_w(rng) for _ in range(BUSINESSES)] + [_pv_w()] * PV_SYSTEMS
    rng.shuffle(profiles)
    lengths_m = {"long": LONGEST_M, "second": 220, "third": 150, "fourth": 120}
    lines, houses = [], []
    for number, (street, length_m) in enumerate(lengths_m.items()):
        own, bus = profiles[number :: len(lengths_m)], "station"
        for place, profile_w in enumerate(own):
            lines.append(cable(bus, bus := f"{street}{place}", length_m / len(own), OHM_PER_KM))
            houses.append(House(bus, bus, None, 0.95 if min(profile_w) >= 0 else 1.0, profile_w))
    far_end = max(
        (house.bus for house in houses if house.bus.startswith("long")), key=lambda bus: int(bus[4:])
    )
    buses = ("third0", far_end, "fourth0", "second3")
    houses += [House(name, bus, None, 1.0, (0.0,) * 1440) for name, bus in zip(STATIONS, buses, strict=True)]
    return Feeder(Transformer("station", 400_000, source_pu=1.008), tuple(lines), tuple(houses))


def _business_w(rng: random.Random) -> tuple[float, ...]:
    size = rng.uniform(0.6, 1.4)
    hours = [divmod(minute / 60, 1) for minute in range(1440)]
    return tuple(
        size * ((1 - part) * BUSINESS_W[int(hour)] + part * BUSINESS_W[int(hour + 1) % 24])
        for hour, part in hours
    )


def _pv_w() -> tuple[float, ...]:
    return tuple(
        -PV_PEAK_W * max(math.sin((minute / 60 - 7) / 11 * math.pi), 0.0) ** 2 * (7 < minute / 60 < 18)
        for minute in range(1440)
    )
