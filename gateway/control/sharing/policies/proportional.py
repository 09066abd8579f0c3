"""Each car gets the same share of the current that it asks for (Danner 2023, section 3.4.1.2)."""

from gateway.control.sharing.policies import Rank, Request


def rank(request: Request) -> Rank:
    return lambda limit_a: limit_a / request.max_a
