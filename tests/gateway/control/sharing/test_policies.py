import pytest

from gateway.control import capacity, step
from gateway.control.ceilings import Ceiling
from gateway.control.sharing.policies import Policy, Request, dwfq, policies
from gateway.values.need import Need
from gateway.web.reasons import in_words
from tests.gateway.control.rig import Rig
from tests.sites import make_site, metered

HOUR_S = 3600


def two_cars(first_need, second_need, limit_a=36, policy="dwfq"):
    rig = Rig(make_site(limit_a, 2, control={"policy": policy}), cycle_every_s=5)
    rig.plug("CP1", need=first_need), rig.plug("CP2", need=second_need)
    return rig.run(60)


def test_urgency_is_the_share_of_the_stay_needed_at_full_power():
    assert dwfq.urgency(Request(22_000, 4 * HOUR_S, 11_000)) == 0.5


def test_dwfq_shares_in_proportion_to_urgency():
    assert two_cars(Need(40_000, 4 * HOUR_S), Need(20_000, 4 * HOUR_S)).limits() == [24, 12]


def test_equal_takes_no_notice_of_needs():
    assert two_cars(Need(40_000, HOUR_S), Need(1000, 9 * HOUR_S), policy="equal").limits() == [18, 18]


def test_dwfq_pauses_a_patient_car_for_an_urgent_one_but_not_a_car_of_which_nothing_is_known():
    urgent = Need(40_000, 2 * HOUR_S)
    assert two_cars(urgent, Need(2000, 9 * HOUR_S), limit_a=20).run(1000).limits() == [20, 0]
    assert two_cars(urgent, None, limit_a=20).run(1000).limits() == [14, 6]


@pytest.mark.parametrize(
    ("policy", "limits_a"),
    [("fcfs", [32, 8, 0]), ("edf", [0, 32, 8]), ("llf", [0, 8, 32]), ("wfq", [10, 6, 24])],
)
def test_each_queuing_policy_has_its_own_favourite(policy, limits_a):
    control = {"policy": policy, "turn_s": 0, "min_on_s": 0}
    rig = Rig(make_site(40, 3, control=control), cycle_every_s=5)
    needs = (Need(12_000, 9 * HOUR_S), Need(4000, 2 * HOUR_S), Need(40_000, 2.5 * HOUR_S))
    for number, need in enumerate(needs, 1):
        rig.plug(f"CP{number}", need=need)
        rig.run(20)
    assert rig.run(60).limits() == pytest.approx(limits_a, abs=1) and rig.worst_excess_a <= 6


def test_proportional_gives_each_car_the_same_share_of_its_maximum():
    rig = Rig(make_site(24, [{"max_a": 16}, {}], control={"policy": "proportional"}))
    rig.plug("CP1"), rig.plug("CP2")
    assert rig.run(60).limits() == [8, 16]


def test_like_cars_that_declare_nothing_share_equally():
    assert two_cars(None, None).limits() == [18, 18]


def test_an_absurd_need_starves_nobody():
    rig = two_cars(Need(1e9, 2 * HOUR_S), None, limit_a=32).run(HOUR_S)
    assert rig.limits() == [26, 6]


@pytest.mark.parametrize(
    "need", [Need(0, HOUR_S), Need(20_000, -HOUR_S)], ids=["satisfied", "past its departure"]
)
def test_a_car_without_a_live_need_still_gets_spare_current(need):
    assert two_cars(need, Need(40_000, HOUR_S), limit_a=50).limits() == [18, 32]


def test_under_scarcity_the_urgent_car_is_served_and_the_patient_one_catches_up():
    rig = Rig(make_site(10, 2), report_every_s=10, cycle_every_s=10)
    urgent, patient = (
        rig.plug("CP1", need=Need(9000, 2 * HOUR_S)),
        rig.plug("CP2", need=Need(9000, 4 * HOUR_S)),
    )
    assert rig.run(2 * HOUR_S) and urgent.delivered_wh > 8500
    del rig.cars["CP1"]
    assert rig.run(2 * HOUR_S) and patient.delivered_wh > 9000


def test_a_failing_policy_gives_way_to_equal_sharing_with_an_alert(monkeypatch):
    monkeypatch.setattr(
        step, "policies", lambda: {**policies(), "dwfq": Policy(lambda request: 1 / 0, False)}
    )
    rig = two_cars(Need(40_000, HOUR_S), None)
    assert (rig.limits(), rig.alerts()) == ([18, 18], {("policy-failed", "dwfq")})


def test_the_lowest_ceiling_wins_and_gives_its_name_while_a_failing_source_only_alerts(monkeypatch):
    sources = {
        **capacity.sources(),
        "grid-signal": lambda situation: [Ceiling("grid-signal", "main", (99, 20, 99))],
        "broken": lambda situation: 1 / 0,
    }
    monkeypatch.setattr(capacity, "sources", lambda: sources)
    rig = two_cars(None, None)
    assert (rig.limits(), rig.alerts()) == ([10, 10], {("source-failed", "broken")})
    assert in_words(rig.verdict("CP1").reason) == "limited by grid-signal on main L2"


def test_the_reason_names_the_circuit_and_phase_that_bind():
    circuits = [{"id": "main", "limit_a": 63}, {"id": "garage", "parent": "main", "limit_a": 10}]
    in_garage = {"circuit": "garage", "phases": ["L2"]}
    rig = Rig(make_site(chargers=[in_garage, in_garage, {"max_a": 16}, {}, {}], circuits=circuits))
    rig.plug("CP1"), rig.plug("CP2"), rig.plug("CP3"), rig.plug("CP4", cable_max_a=20)
    assert [in_words(rig.run(5).verdict(f"CP{number}").reason) for number in range(1, 6)] == [
        "its share of garage L2",
        "waiting: garage L2 is full",
        "the charger's maximum",
        "the cable's maximum",
        "no car",
    ]


def test_other_load_on_a_sub_circuit_counts_against_its_parent():
    circuits = [
        {"id": "main", "limit_a": 40, "other_load_a": 5},
        {"id": "shed", "parent": "main", "limit_a": 16, "other_load_a": 10},
    ]
    rig = Rig(make_site(chargers=1, circuits=circuits))
    rig.plug("CP1")
    assert rig.run(2).limits() == [25]


def test_export_is_not_counted_as_room():
    rig = Rig(make_site(chargers=1, **metered(20, 5)))
    rig.building_a = (-15, -15, -15)
    rig.plug("CP1")
    assert rig.run(60).limits() == [20]
