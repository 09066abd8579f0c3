"""Test steps and extra readings cost writes and messages, so they are spent only where current is short."""

from collections.abc import Sequence

from msgspec.structs import replace

from gateway.control.estimate.booking import Car
from gateway.control.free_current import FreeCurrent
from gateway.control.sharing.allocation import Claim
from gateway.control.sharing.turns import Tier
from gateway.site.model import ControlSettings
from gateway.site.topology import ConnectorId
from gateway.values.limits import SETTLE_S

ASKS_FOR_S = 60.0  # after a change of the limit


def where_it_pays(
    cars: Sequence[Car], claims: list[Claim], free: FreeCurrent, control: ControlSettings, now_s: float
) -> tuple[list[Claim], set[ConnectorId]]:
    """Returns the claims with the test steps in them, and the connectors that should be asked for a reading."""
    unread = [car for car in cars if control.learn and _lacks_a_reading(car, now_s)]
    if not unread and all(car.known.trial.limit_a is None for car in cars):
        return claims, set()
    wishes = free.copy()
    for claim in claims:
        wishes.take(claim.path, claim.booking_a[claim.top_a])

    def pays(car: Car) -> bool:
        has_rival = len(cars) > 1 or free.has_sums
        is_short = has_rival and wishes.is_overdrawn(car.connector.path, car.booking_a[car.top_a])
        return is_short or car.wiring_doubt is not None

    # The meter can tell a car's phases only while no other car steps with it.
    queue = [
        car.connector.id
        for car in cars
        if car.known.trial.limit_a and _needs_the_meter_alone(car) and pays(car)
    ]
    tested = [
        replace(claim, top_a=min(limit_a, car.max_a), test_place=(Tier.TURN, 0.0, 0.0))
        if (limit_a := car.known.trial.limit_a)
        and claim.top_a
        and pays(car)
        and car.connector.id not in queue[1:]
        else claim
        for car, claim in zip(cars, claims, strict=True)
    ]
    return tested, {car.connector.id for car in unread if pays(car)}


def _needs_the_meter_alone(car: Car) -> bool:
    if car.wiring_doubt:
        return True
    return car.draw is None and not car.known.phases.proved_by and len(car.connector.phases) > 1


def _lacks_a_reading(car: Car, now_s: float) -> bool:
    """Whether a slow charger has yet to show its car's answer to a new limit."""
    limit, known = car.visit.limit, car.known
    if (car.draw and car.draw.is_quick) or not SETTLE_S <= now_s - limit.changed_at_s <= ASKS_FOR_S:
        return False
    is_learned = known.last_settled is not None and known.last_settled[0] == limit.offer_a
    return limit.offer_a > 0 and known.idle_since_s is None and not is_learned
