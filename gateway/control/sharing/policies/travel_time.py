"""Follows the plan of `planning.travel_time` (Fridgen et al. 2021), in the same way as `lookahead`."""

from gateway.control.sharing.policies.lookahead import FOLLOWS_PLAN, PAUSES_PATIENT_CARS, rank

__all__ = ["FOLLOWS_PLAN", "PAUSES_PATIENT_CARS", "rank"]
