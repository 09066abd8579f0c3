"""Earliest departure first (Danner 2023, section 3.4.1.2)."""

import math

from gateway.control.sharing.policies import Rank, Request

IS_STRICT = True


def rank(request: Request) -> Rank:
    remaining_s = request.remaining_stay_s if request.missing_wh else math.inf
    return lambda _: remaining_s
