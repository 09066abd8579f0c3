"""The fast allocator against a literal reading of the thesis."""

from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.control.estimate.expectation import Expectation, booking_table
from gateway.control.free_current import Bottleneck, FreeCurrent
from gateway.control.sharing.allocation import POLICY_TIER, Claim, Grant, allocate
from gateway.control.sharing.policies import Request, policies
from tests.gateway.control.random_sites import sites

tenths = st.integers(1, 320).map(lambda n: n / 10)
expectations = st.builds(
    Expectation,
    rows=st.dictionaries(st.integers(6, 32), st.tuples(tenths, tenths, tenths), max_size=3).map(
        lambda rows: tuple(sorted(rows.items()))
    ),
    empty_phases=st.frozensets(st.integers(0, 2), max_size=2),
    trimmed_limit_a=st.none() | st.integers(6, 32),
)
requests = st.builds(Request, st.floats(0, 1e5), st.floats(0, 1e5), st.floats(1400, 22_000))


@st.composite
def problems(draw):
    site = draw(sites())
    claims = []
    for connector in site.connectors.values():
        rank = policies()[site.file.control.policy].rank(draw(requests))
        table = booking_table(draw(expectations), connector.phases, connector.max_a)
        top_a = draw(st.sampled_from([connector.max_a, 0, *range(6, connector.max_a)]))
        tier = draw(st.sampled_from([POLICY_TIER, 0, 2]))
        claims.append(Claim(connector.path, table, top_a, rank, (tier, rank(6), 0.0)))
    load_a = st.integers(0, 200).map(lambda n: n / 10)
    free_a = {c.id: tuple(c.limit_a - draw(load_a) for _ in range(3)) for c in site.circuits.values()}
    return claims, free_a


def fits(claims, limits_a, free_a, index, raised_a):
    """Adds up everything afresh, for each phase that the raise loads."""
    claim = claims[index]
    raised = [*limits_a[:index], raised_a, *limits_a[index + 1 :]]
    return all(
        sum(
            other.booking_a[limit_a][phase]
            for other, limit_a in zip(claims, raised, strict=True)
            if circuit in other.path
        )
        <= free_a[circuit][phase] + 1e-6
        for circuit in claim.path
        for phase in range(3)
        if claim.booking_a[raised_a][phase] > claim.booking_a[limits_a[index]][phase] + 1e-6
    )


def packet_by_packet(claims, free_a):
    packets = sorted(
        (claim.place(limit_a), index, limit_a)
        for index, claim in enumerate(claims)
        for limit_a in range(6, claim.top_a + 1)
    )
    limits_a, refused = [0] * len(claims), set()
    for _, index, limit_a in packets:
        if index not in refused and fits(claims, limits_a, free_a, index, limit_a):
            limits_a[index] = limit_a
        else:
            refused.add(index)
    return limits_a


@settings(max_examples=300)
@given(problems())
def test_the_fast_allocator_equals_the_packet_by_packet_oracle(problem):
    claims, free_a = problem
    assert [grant.limit_a for grant in allocate(claims, FreeCurrent(free_a))] == packet_by_packet(
        claims, free_a
    )


@settings(max_examples=200)
@given(problems())
def test_grants_fit_and_leave_no_ampere_that_a_car_could_use(problem):
    claims, free_a = problem
    room = FreeCurrent(free_a)
    grants = allocate(claims, room)
    limits_a = [grant.limit_a for grant in grants]
    for circuit, left_a in room.free_a().items():
        assert all(left >= min(free, 0) - 1e-4 for left, free in zip(left_a, free_a[circuit], strict=True))
    for index, (claim, grant) in enumerate(zip(claims, grants, strict=True)):
        assert grant.limit_a == 0 or 6 <= grant.limit_a <= claim.top_a
        assert (grant.bottleneck is None) == (grant.limit_a == claim.top_a)
        if grant.bottleneck:
            assert not fits(claims, limits_a, free_a, index, max(grant.limit_a + 1, 6))


def test_a_full_phase_does_not_stop_a_car_on_another():
    def on_phase(phase):
        return Claim(("main",), booking_table(Expectation(), (phase,), 32), 32, float, (POLICY_TIER, 6, 0))

    grants = allocate([on_phase(0), on_phase(2)], FreeCurrent({"main": (20, 0, -3)}))
    assert grants == [Grant(20, Bottleneck("main", 0)), Grant(0, Bottleneck("main", 2))]
