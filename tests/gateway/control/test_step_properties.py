"""The safety rules over random trees, wirings and cars, for every policy."""

from hypothesis import given, settings
from hypothesis import strategies as st

from gateway.control.decision import Cause
from gateway.control.estimate.expectation import booking_table
from gateway.control.step import step
from gateway.values.limits import Outcome
from tests.gateway.control.random_sites import cars, sites
from tests.gateway.control.rig import Rig

MISHAPS = [
    {"answer": Outcome.REJECTED},
    {"answer": Outcome.UNKNOWN},
    {"answer": None},
    {"online": False},
    {"reports": False},
    {"answer": Outcome.ACCEPTED, "online": True, "reports": True},
]


def filled_rig(site, data):
    rig = Rig(site, report_every_s=data.draw(st.sampled_from([1, 5, 10])), cycle_every_s=2)
    for key in site.connectors:
        rig.plug(key.charger, **data.draw(cars))
    return rig


def total_a(rig, circuit, amps_of):
    beneath = [amps_of(name) for name in rig.cars if circuit.id in rig.connector(name).path]
    return [sum(amps[phase] for amps in beneath) for phase in range(3)]


@settings(max_examples=60)
@given(sites(turn_s=40, min_on_s=20, min_off_s=20), st.data())
def test_booked_current_always_fits_and_limits_are_zero_or_at_least_six(site, data):
    rig = filled_rig(site, data)
    for _ in range(70):
        rig.run(2)
        for circuit in site.circuits.values():
            assert (
                max(total_a(rig, circuit, lambda name: rig.verdict(name).booked_a)) <= circuit.limit_a + 1e-4
            )
            assert (
                max(total_a(rig, circuit, lambda name: rig.verdict(name).planned_a)) <= circuit.limit_a + 1e-4
            )
    for _, name, command in rig.commands:
        highest_a = min(rig.connector(name).max_a, rig.cars[name].cable_max_a or 80)
        assert command.limit_a == 0 or 6 <= command.limit_a <= highest_a
    assert rig.longest_overload_s == 0


@settings(max_examples=60)
@given(sites(), st.data())
def test_no_car_could_get_one_more_ampere_and_still_fit(site, data):
    rig = filled_rig(site, data).run(200)
    excused = (
        Cause.DEADBAND,
        Cause.CAR_MAXIMUM,
        Cause.MINIMUM_OFF_TIME,
        Cause.WAITING_FOR_DECREASE,
        "contention",
    )
    for name, car in rig.cars.items():
        verdict, connector = rig.verdict(name), rig.connector(name)
        if verdict.reason.name in excused or verdict.limit_a == min(connector.max_a, car.cable_max_a or 80):
            continue
        raised_a = booking_table(rig.known(name).expectation, connector.phases, 32)[
            max(verdict.limit_a + 1, 6)
        ]
        assert any(
            planned_a + raised_a[phase] - verdict.planned_a[phase] > site.circuits[circuit].limit_a
            for circuit in connector.path
            for phase, planned_a in enumerate(
                total_a(rig, site.circuits[circuit], lambda other: rig.verdict(other).planned_a)
            )
        )


@settings(max_examples=60)
@given(sites(lease_s=20, turn_s=30, min_on_s=10, min_off_s=10), st.data())
def test_no_overload_when_chargers_fail_and_the_gateway_dies_at_any_moment(site, data):
    rig = filled_rig(site, data)
    for _ in range(4):
        rig.run(data.draw(st.integers(1, 40)))
        vars(rig.cars[data.draw(st.sampled_from(sorted(rig.cars)))]).update(
            data.draw(st.sampled_from(MISHAPS))
        )
    rig.run(data.draw(st.integers(0, 60)))
    rig.gateway_is_alive = False
    rig.run(110)
    assert rig.longest_overload_s == 0
    assert all(rig.offer_a(name, rig.now_s) == rig.connector(name).fallback_a for name in rig.cars)


@settings(max_examples=15)
@given(sites(), st.data())
def test_the_step_is_a_pure_function(site, data):
    rig = filled_rig(site, data).run(25)
    snapshot, memory = rig.snapshot(), rig.memory
    before = repr((snapshot, memory))
    assert step(site, snapshot, memory) == step(site, snapshot, memory)
    assert repr((snapshot, memory)) == before
