"""For random cars, chargers and timings within the assumptions of docs/estimating.md, the bounds hold."""

import random

from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.control.step import situation_of
from gateway.site.topology import ConnectorId
from tests.gateway.control.rig import Rig
from tests.sites import ROTATIONS, make_site, metered

LARGEST_SURPRISE_A, WAKING_A, ROUNDING_A = 3.5, 6.0, 0.11
OWN_MAXIMA_A = (2, 3, 4, 5, 7.5, 10, 12, 16, 21, 32)  # with many whose sum looks like fewer phases at a limit
KINDS = (("currents", 10), ("currents", 60), ("power", 10), ("power", 30), ("register", 60), ("nothing", 60))


def random_rig(rng):
    count, limit_a = rng.randint(2, 4), rng.choice((16, 25, 32, 44))
    chargers = [{"phases": ROTATIONS[n % 3][: rng.choice((1, 3, 3, 3))]} for n in range(count)]
    fuse = (
        metered(limit_a + 10, 10)
        if rng.random() < 0.5
        else {"circuits": [{"id": "main", "limit_a": limit_a}]}
    )
    site = make_site(chargers=chargers, control={"turn_s": 200}, **fuse)
    rig = Rig(site, cycle_every_s=rng.choice((2, 5)), mains_v=rng.uniform(208, 252))
    rig.building_a = (4, 4, 4) if site.file.meters else (0, 0, 0)
    return rig


def random_car(rng):
    (measures, period_s), gap_a = rng.choice(KINDS), rng.uniform(0, 1)
    return {
        "phases": rng.randint(1, 3),
        "max_a": rng.choice(OWN_MAXIMA_A),
        "response": lambda limit_a: limit_a - gap_a,
        "reaction_s": rng.randint(1, 5),
        "power_factor": rng.uniform(0.96, 1),
        "measures": measures,
        "period_s": period_s,
        "reports": measures != "nothing",
        "sends_status": True,
    }


def check(rig, name, changed_s):
    """A car's own change is the one surprise. It may be out of bounds until two readings have come."""
    car, true_a = rig.cars[name], rig.current_a(name)
    seen = situation_of(rig.site, rig.snapshot(), rig.memory).cars[ConnectorId(name, 1)]
    is_surprising = rig.now_s <= changed_s + 2 * car.period_s + 15
    allowed_a = (WAKING_A if not any(seen.booked_a) else LARGEST_SURPRISE_A) * is_surprising
    is_watched = car.period_s <= 20 or rig.site.file.meters
    for phase, amps in enumerate(true_a):
        assert (
            amps <= seen.booked_a[phase] + allowed_a * bool(is_watched or not any(seen.booked_a)) + ROUNDING_A
        )
        if seen.flow and not is_surprising:
            assert seen.flow.least_a[phase] - ROUNDING_A <= amps <= seen.flow.most_a[phase] + ROUNDING_A


@settings(max_examples=30)
@given(st.integers(0, 2**32))
def test_the_true_current_lies_within_the_bounds(seed):
    play(seed)


def play(seed):
    rng = random.Random(seed)
    rig, changed_s = random_rig(rng), {}
    for _ in range(12):
        name = rng.choice(rig.site.file.chargers).id
        if name not in rig.cars:
            rig.plug(name, **random_car(rng))
            changed_s[name] = -1000
        elif rng.random() < 0.5:
            rig.cars[name].max_a, changed_s[name] = rng.choice((0, *OWN_MAXIMA_A)), rig.now_s
        elif rig.site.file.meters:
            rig.building_a = tuple(rng.uniform(0, 10) for _ in range(3))
        for _ in range(rng.randint(1, 25)):
            rig.run(7)
            for name in rig.cars:
                check(rig, name, changed_s[name])
    assert rig.longest_overload_s < 30
