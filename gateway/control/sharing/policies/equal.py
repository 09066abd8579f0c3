"""Equal sharing: one more amp for each car in turn (Rauma et al. 2021, section 2)."""

from gateway.control.sharing.policies import Rank, Request


def rank(request: Request) -> Rank:
    return float
