"""The demo's people, and the month that they have behind them."""

import random
from collections.abc import Iterator
from contextlib import closing
from datetime import datetime, timedelta
from decimal import Decimal
from pathlib import Path

from msgspec.structs import replace

from gateway.site.model import SiteFile
from gateway.statements import pricing
from gateway.statements.month import Month
from gateway.statements.settings import Settings
from gateway.store import people, sessions, tags
from gateway.store.database import FILE_NAME
from gateway.store.opening import open_for_writing
from gateway.values.person import Group, Person
from gateway.values.session import Session
from gateway.values.tag import Tag

RESIDENTS = Group(id="residents", name="Residents", monthly_fee=Decimal("4.00"))
OFFICE = Group(id="office", name="Office", margin_per_kwh=Decimal("0.02"))
# In the order of the chargers. The last one's card is nobody's, so there is energy to assign.
HOLDERS = (
    *((f"Flat {number}", RESIDENTS) for number in range(1, 9)),
    *((f"Pool car {number}", OFFICE) for number in range(1, 4)),
)


def card_at(index: int) -> str:
    """Of the cars that come to the charger in this place of the site file."""
    return f"DEMO{index + 1}"


def store_past_month(data_dir: Path, file: SiteFile, now: datetime) -> dict[str, float]:
    """Call before the gateway starts, and closes that month. Returns each charger's register in Wh."""
    settings = Settings.of(file)
    month = Month.of(now, settings.zone).previous
    start, end = month.start(settings.zone), month.end(settings.zone)
    past: list[Session] = []
    with closing(open_for_writing(data_dir / FILE_NAME)) as db, db:
        people.change_groups(db, (RESIDENTS, OFFICE), ())
        for index, charger in enumerate(file.chargers):
            visits = _visits(charger.id, card_at(index), start, end, file.tariff.price or 0.0)
            if index < len(HOLDERS):
                name, group = HOLDERS[index]
                person = Person(
                    id=name.lower().replace(" ", "-"), name=name, created=start, group_id=group.id
                )
                people.save(db, person)
                tags.change(db, (), [Tag(card_at(index), person_id=person.id)])
                price = pricing.to_record(pricing.in_force(person, group, settings.prices))
                past += (replace(visit, person_id=person.id, price=price) for visit in visits)
            else:
                past += visits
        for session in sorted(past, key=lambda session: session.started):
            sessions.add(db, session)
    return {session.charger: session.readings_wh[1] or 0 for session in past}


def _visits(
    charger: str, card: str, start: datetime, end: datetime, cost_per_kwh: float
) -> Iterator[Session]:
    rng = random.Random(charger)
    register_wh, day = rng.randrange(200_000, 4_000_000), start
    while (day := day + timedelta(days=rng.randint(1, 5))) < end - timedelta(days=1):
        started = day + timedelta(minutes=rng.randrange(7 * 60, 21 * 60))
        energy_wh = rng.randrange(6_000, 38_000)
        yield Session(
            id=0,
            charger=charger,
            connector=1,
            transaction_id="",
            start_key=None,
            id_tag=card,
            started=started,
            ended=started + timedelta(minutes=energy_wh // 100 + rng.randrange(240)),
            end_reason="EVDisconnected",
            meter_start_wh=register_wh,
            baseline_wh=register_wh,
            energy_wh=energy_wh,
            cost=energy_wh / 1000 * cost_per_kwh,
            solar_wh=energy_wh * rng.uniform(0.2, 0.7) if started.hour < 15 else 0.0,
            sourced_wh=energy_wh,
        )
        register_wh += energy_wh
