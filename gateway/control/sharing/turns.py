"""Safety rule 8: who gets the first 6 A when not everybody can, without wearing out contactors."""

from enum import IntEnum

from gateway.control.sharing.allocation import POLICY_TIER, Place
from gateway.control.sharing.policies import Rank
from gateway.site.model import ControlSettings
from gateway.site.section import MIN_CURRENT_A
from gateway.values.limits import LimitRecord

LONGEST_WAIT_TURNS = 4  # after this a car gets a turn, whatever the policy thinks of it
JUST_PAUSED_A = 2


class Tier(IntEnum):
    # The first three are ahead of every priority.
    CANNOT_PAUSE = -300_000
    MINIMUM_ON_TIME = -200_000
    FIRST_OFFER = -100_000  # some cars fall asleep after a minute or two without one
    TURN = 2
    ENOUGH_FOR_ALL = 3  # throttling is better than stopping and restarting


def must_stay_off(limit: LimitRecord, control: ControlSettings, now_s: float) -> bool:
    return limit.highest_a == 0 and limit.had_offer and now_s < limit.switched_at_s + control.min_off_s


def first_place(
    limit: LimitRecord,
    control: ControlSettings,
    now_s: float,
    *,
    rank: Rank,
    enough_for_all: bool,
    takes_turns: bool,
) -> Place:
    """The place in the queue of a car's first packet."""
    elapsed_s = now_s - limit.switched_at_s
    longest_wait_s = LONGEST_WAIT_TURNS * control.turn_s
    ranked_as_a = MIN_CURRENT_A
    if limit.offer_a:
        if elapsed_s < control.min_on_s:
            return (Tier.MINIMUM_ON_TIME, elapsed_s, 0.0)
        if takes_turns and elapsed_s < control.turn_s:
            # Only a much longer wait than its own ends a turn early. A three-phase car needs that, since
            # the turns of the single-phase cars on its phases never end together.
            return (Tier.TURN, -(longest_wait_s + 2 * limit.paused_for_s), elapsed_s)
        tie_break = elapsed_s
    else:
        if limit.highest_a:
            return (Tier.MINIMUM_ON_TIME, 0.0, 0.0)  # its offer is on the way
        if not limit.had_offer:
            return (Tier.FIRST_OFFER, -elapsed_s, 0.0)
        if takes_turns and elapsed_s >= longest_wait_s > 0:
            return (Tier.TURN, -elapsed_s, 0.0)
        tie_break = -elapsed_s
        if takes_turns and elapsed_s < control.turn_s:
            # It yields to cars like it that run. Else one car too many would have all of them stop in turn.
            ranked_as_a += JUST_PAUSED_A
    return (Tier.ENOUGH_FOR_ALL if enough_for_all else POLICY_TIER, rank(ranked_as_a), tie_break)


def idle_place(limit: LimitRecord, control: ControlSettings, now_s: float) -> Place:
    """Idle cars take turns too, at the offers that let them wake."""
    elapsed_s = now_s - limit.switched_at_s
    if not limit.offer_a:
        return (1, -elapsed_s, 0.0)
    return (0 if elapsed_s < control.turn_s else 2, elapsed_s, 0.0)
