"""A parent and its members without sockets, on a network that does its worst."""

import heapq
import itertools
import json
import random

import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.errors import InputError
from gateway.pool.membership import START_S, Membership
from gateway.pool.parent import Parent
from gateway.pool.settings import PoolFile, load_pool
from gateway.pool.sharing import packed, served_wishes, wished_a
from gateway.ports.pool import MOST_WISHES, Demand, Grant, Request, Wish
from gateway.values.phases import NO_CURRENT, smaller, total
from tests.sites import make_site

NAMES = ("a", "b", "c")
KEYS = {
    "name": "p",
    "mqtt": {"host": "127.0.0.1"},
    "limit_a": 60,
    "members": [{"id": n, "fallback_a": 15} for n in NAMES],
}
FILE = PoolFile(**KEYS)
ONE_A = (1.0, 1.0, 1.0)


def demand(amps, rank=1.0, booked_a=NO_CURRENT):
    return Demand(NO_CURRENT, booked_a, (Wish(rank, rank * amps, amps, ONE_A),) if amps else ())


def settled(parent, members, demands, from_s, until_s, lease_s=300):
    for now_s in range(from_s, until_s):
        for name, member in members.items():
            if request := member.request(demands[name], lease_s, now_s):
                parent.take(name[0], request, now_s)
        for name, grant in parent.grants((60, 60, 60), now_s).items():
            for member in (own for key, own in members.items() if key[0] == name):
                member.take(grant)
    return [member.limit_a(until_s)[0] for member in members.values()]


def deliver(flying, parent, members, now_s):
    while flying and flying[0][0] <= now_s:
        _, _, name, message = heapq.heappop(flying)
        if isinstance(message, Request):
            parent.take(name, message, now_s)
        elif name in members:
            members[name].take(message)


@pytest.mark.parametrize("seed", range(12))
def test_the_limits_fit_through_loss_delay_repeats_partitions_and_restarts_of_the_parent(seed):
    """Each member draws all that it may. One that is killed keeps that until its chargers' leases end."""
    rng, order, flying = random.Random(seed), itertools.count(), []
    parent, members = Parent(FILE, 0), {name: Membership(15, 0) for name in NAMES}
    wanted, cut_off_s, dead, most_a = (
        dict.fromkeys(NAMES, demand(40)),
        dict.fromkeys((*NAMES, "parent"), 0),
        {},
        0,
    )

    def send(name, message, now_s):
        for _ in range(rng.choice((0, 1, 1, 1, 1, 2)) * (now_s >= max(cut_off_s[name], cut_off_s["parent"]))):
            heapq.heappush(flying, (now_s + rng.choice((0, 0, 0, 0, 1, 3, 25)), next(order), name, message))

    for now_s in range(6000):
        name, luck = rng.choice(list(members)), rng.random()
        if luck < 0.03:
            wanted[name] = demand(rng.randrange(60), rng.choice((0.1, 1, 10)))
        elif luck < 0.033:
            cut_off_s[name] = now_s + rng.choice((20, 100, 900))
        elif luck < 0.034:
            cut_off_s["parent"], flying = now_s + rng.choice((1, 100)), []
            parent = Parent(FILE, cut_off_s["parent"])
        elif luck < 0.0343 and not dead:
            dead[name] = (members.pop(name).limit_a(now_s), now_s + 300)
        deliver(flying, parent, members, now_s)
        for name, member in members.items():
            if request := member.request(wanted[name], 300, now_s):
                send(name, request, now_s)
        for name, grant in parent.grants((60, 60, 60), now_s).items():
            send(name, grant, now_s)
        drawn_a = [member.limit_a(now_s) for member in members.values()]
        drawn_a += [held_a if now_s < until_s else (15, 15, 15) for held_a, until_s in dead.values()]
        assert max(total(drawn_a)) <= 60.01, now_s
        most_a = max(most_a, *(own[0] for own in drawn_a))
    assert most_a > 25


def test_current_goes_by_rank_and_a_raise_waits_until_the_cut_is_reported():
    parent, members = Parent(FILE, 0), {name: Membership(15, 0) for name in NAMES}
    demands = {"a": demand(60), "b": demand(60, 2), "c": demand(0)}
    assert settled(parent, members, demands, 0, 20) == pytest.approx([40, 20, 0], abs=1)
    demands |= {"a": demand(60, booked_a=(40, 40, 40)), "c": demand(30, 0.01)}
    assert settled(parent, members, demands, 20, 40) == pytest.approx([20, 10, 10], abs=1)
    demands["a"] = demand(60, booked_a=(20, 20, 20))
    assert settled(parent, members, demands, 40, 50) == pytest.approx([20, 10, 30], abs=1)


def test_only_a_new_answer_to_the_latest_request_counts():
    member = Membership(15, 0)
    first = member.request(demand(40), 300, 0)
    high = Grant(1, first.session, first.serial, 1, (40, 40, 40), 30, 600)
    low = msgspec.structs.replace(high, serial=2, limit_a=(6, 6, 6))
    for grant in (high, low, high, msgspec.structs.replace(high, session="earlier", serial=9)):
        member.take(grant)
    member.request(demand(40), 300, 10)
    member.take(msgspec.structs.replace(high, serial=3))
    assert [member.limit_a(at_s)[0] for at_s in (11, 31, 599, 601)] == [6, 6, 6, 15]
    assert [Membership(15, 0).limit_a(at_s)[0] for at_s in (0, START_S)] == [0, 15]


def test_a_member_that_does_not_fit_the_pool_gets_its_fallback_and_is_told_why():
    for members, lease_s, cause in (
        ({"a": Membership(15, 0)}, 900, "member_lease_s"),
        ({"a": Membership(25, 0)}, 300, "Make them agree"),
        ({"a": Membership(15, 0), "a twin": Membership(15, 0)}, 300, "two gateways"),
    ):
        limits_a = settled(Parent(FILE, -1000), members, dict.fromkeys(members, demand(40)), 0, 100, lease_s)
        assert max(limits_a) == 15 and any(m.grant and cause in m.grant.trouble for m in members.values())


amps = st.sampled_from([0.0, 0.9, 1.0, 6.0])
wishes = st.lists(
    st.builds(
        lambda r, n, a: Wish(r, 2 * r, n, a),
        st.floats(0.1, 1e4),
        st.integers(1, 90),
        st.tuples(amps, amps, amps),
    ),
    max_size=150,
)


@given(wishes, wishes, st.tuples(*[st.floats(0, 900)] * 3))
def test_packing_keeps_the_total_and_serving_keeps_to_the_room(one, other, room_a):
    small = packed(one)
    assert len(small) <= MOST_WISHES and wished_a(small) == pytest.approx(wished_a(one), rel=0.02)
    served_a = total(map(wished_a, served_wishes({"a": small, "b": other}, room_a).values()))
    assert smaller(served_a, room_a) == pytest.approx(served_a, abs=1e-4)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"limit_a": 40}, "add up to 45 A"),
        ({"members": [{"id": "a"}]}, "has no `fallback_a`"),
        ({"limit_a": None}, "no effect without `limit_a`"),
        ({"parent": {"name": "p", "member": "a"}}, "its own parent"),
        ({"limt_a": 3}, "limit_a"),
    ],
)
def test_a_bad_pool_file_is_refused_with_its_line(tmp_path, change, message):
    (tmp_path / "pool.yaml").write_text(json.dumps({k: v for k, v in (KEYS | change).items() if v}, indent=1))
    with pytest.raises(InputError, match=rf"pool.yaml.*\d+.*{message}"):
        load_pool(tmp_path / "pool.yaml")


def test_a_sites_fallbacks_fit_under_its_pools():
    keys = {"mqtt": {"host": "127.0.0.1"}, "pool": {"name": "p", "member": "a", "fallback_a": 15}}
    assert [c.fallback_a for c in make_site(63, 3, **keys).connectors.values()] == [6, 6, 0]
    with pytest.raises(InputError, match="may draw 16 A"):
        make_site(63, [{"fallback_a": 16}], **keys)
