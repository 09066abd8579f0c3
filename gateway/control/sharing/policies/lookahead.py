"""Follows the plan of `planning.lookahead`. What that leaves over, and all of it without a plan, goes by `dwfq`."""

import math

from gateway.control.sharing.policies import Rank, Request, dwfq

PAUSES_PATIENT_CARS = FOLLOWS_PLAN = True


def rank(request: Request) -> Rank:
    unplanned, planned_a = dwfq.rank(request), request.planned_a
    if not planned_a:
        return unplanned
    last_a = math.ceil(planned_a - 0.05)
    # Below zero, and in proportion: if there is less current than was planned for, all give up a like share.
    return lambda limit_a: limit_a / planned_a - 2 if limit_a <= last_a else unplanned(limit_a)
