"""Dynamically weighted fair queuing: current in proportion to urgency (Danner 2023, equation 3.19)."""

from gateway.control.sharing.policies import Rank, Request

PAUSES_PATIENT_CARS = True
SHORTEST_STAY_S = 60.0
LEAST_WEIGHT = 0.02  # a car that has what it asked for still gets spare current
GREATEST_WEIGHT = 1.5  # an absurd need gains little over one that can only just be met
# A single-phase car that fills its phase keeps three-phase cars off the other two, so those weigh more.
PHASES_EXPONENT = 2 / 3


def urgency(request: Request) -> float:
    """Share of the remaining stay needed at full power; above 1 the car cannot finish."""
    return request.time_to_charge_s / max(request.remaining_stay_s, SHORTEST_STAY_S)


def rank(request: Request) -> Rank:
    weight: float = (
        min(max(urgency(request), LEAST_WEIGHT), GREATEST_WEIGHT) * request.phases**PHASES_EXPONENT
    )
    return lambda limit_a: limit_a / weight
