"""What is true of a site, though its file does not say so."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime, timedelta

from simulators.virtual_time import DEFAULT_START
from tests.faults.reporting import Reporting, random_reporting


@dataclass(frozen=True)
class Surroundings:
    mains_v: float = 230.0
    start: datetime = DEFAULT_START
    car_phases: tuple[int, ...] = (1, 3, 3)  # each car draws one of these
    reporting: Mapping[str, Reporting] = field(default_factory=dict)  # by charger; the others report in full


PLAIN = Surroundings()


def random_surroundings(site, rng):
    return Surroundings(
        mains_v=round(rng.uniform(210, 250), 1),
        start=DEFAULT_START + timedelta(hours=rng.randrange(24)),  # so that some rushes cross midnight
        car_phases=(1, 2, 3, 3),
        reporting={charger.id: random_reporting(rng) for charger in site.file.chargers},
    )
