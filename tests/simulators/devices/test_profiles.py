import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from simulators.devices.wallbox.hardware import share
from simulators.devices.wallbox.profiles import Period, Profile, ProfileStore, Purpose

DAY_S = 86_400


def profile(limit_a, id=1, purpose=Purpose.TX_DEFAULT, connector=1, level=0, **options):
    options.setdefault("start_s", 0)
    periods = options.pop("periods", (Period(0, limit_a),))
    return Profile(id, connector, purpose, level, periods, **options)


def store_with(*profiles):
    store = ProfileStore()
    for each in profiles:
        store.install(each)
    return store


@st.composite
def profiles(draw):
    offsets_s = sorted({0} | draw(st.sets(st.integers(1, 60), max_size=3)))
    return Profile(
        id=draw(st.integers(1, 6)),
        connector=1,
        purpose=draw(st.sampled_from([Purpose.TX, Purpose.TX_DEFAULT])),
        stack_level=draw(st.integers(0, 2)),
        periods=tuple(Period(offset_s, draw(st.integers(0, 32))) for offset_s in offsets_s),
        start_s=draw(st.none() | st.integers(-50, 50)),
        duration_s=draw(st.just(math.inf) | st.integers(0, 80)),
        repeats_every_s=draw(st.sampled_from([None, 70])),
        valid_from_s=draw(st.integers(-20, 40)),
        valid_to_s=draw(st.integers(40, 200)),
    )


@given(st.lists(profiles(), max_size=6), st.integers(0, 150))
def test_the_highest_profile_with_something_to_say_wins(installed, at_s):
    store = store_with(*installed)
    speaking = [p for p in store.profiles if p.limit_a(at_s, 0) is not None]
    of_transaction = [p for p in speaking if p.purpose is Purpose.TX]
    winner = max(of_transaction or speaking, key=lambda p: p.stack_level, default=None)
    assert store.limit_a(1, at_s, 0) == (winner.limit_a(at_s, 0) if winner else math.inf)


@given(st.lists(profiles(), max_size=6), st.integers(0, 150))
def test_a_limit_holds_until_the_announced_change(installed, at_s):
    store = store_with(*installed)
    until_s = store.next_change_s(1, at_s, 0)
    assert until_s > at_s
    assert len({store.limit_a(1, t, 0) for t in range(at_s, round(min(until_s, 250)))}) == 1


@given(st.lists(profiles(), min_size=1, max_size=8))
def test_no_two_profiles_share_an_id_or_a_place(installed):
    kept = store_with(*installed).profiles
    assert installed[-1] in kept
    assert len({p.id for p in kept}) == len({(p.purpose, p.stack_level) for p in kept}) == len(kept)


@given(st.floats(0, 100), st.lists(st.floats(0, 32), max_size=4))
def test_shares_fit_the_station_and_each_is_zero_or_usable(total_a, limits_a):
    offers_a = share(total_a, dict(enumerate(limits_a)))
    assert sum(offers_a.values()) <= total_a + 1e-9
    assert all(offer_a == 0 or 6 <= offer_a <= limits_a[n] for n, offer_a in offers_a.items())


def test_what_one_connector_may_not_use_goes_to_the_other():
    assert share(30, {1: 32, 2: 8}) == {1: 22, 2: 8}


def test_a_default_for_one_connector_beats_the_default_for_all():
    store = store_with(profile(10, id=1, connector=2), profile(16, id=2, connector=0))
    assert [store.limit_a(connector, 5, 0) for connector in (0, 1, 2)] == [math.inf, 16, 10]


def test_a_daily_profile_comes_round_again():
    store = store_with(profile(10, start_s=100, duration_s=3600, repeats_every_s=DAY_S))
    times_s = (99, 100, 3700, DAY_S + 99, DAY_S + 100)
    assert [store.limit_a(1, t, 0) for t in times_s] == [math.inf, 10, math.inf, math.inf, 10]


def test_clearing_takes_only_what_matches_every_criterion():
    store = store_with(profile(6, id=1), profile(7, id=2, level=1), profile(8, id=3, purpose=Purpose.TX))
    assert not store.clear(connector=2)
    assert store.clear(purpose=Purpose.TX_DEFAULT, stack_level=0)
    assert {p.id for p in store.profiles} == {2, 3}


@pytest.mark.parametrize(
    ("bad", "reason"),
    [
        (profile(6, purpose=Purpose.STATION_MAX), "connector 0"),
        (profile(6, purpose=Purpose.TX, connector=0), "needs a connector"),
        (profile(6, level=11), "stack levels"),
        (profile(-1), "negative"),
        (profile(6, periods=()), "periods"),
        (profile(6, periods=(Period(5, 6),)), "start at 0"),
    ],
)
def test_a_bad_profile_is_refused_with_the_reason(bad, reason):
    with pytest.raises(ValueError, match=reason):
        store_with(bad)
