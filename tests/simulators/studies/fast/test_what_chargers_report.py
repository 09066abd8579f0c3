from dataclasses import replace

import pytest

import ampgate
from gateway.site.topology import ConnectorId
from gateway.values.phases import NO_CURRENT
from simulators.devices.vehicle import CarModel, Stage
from simulators.studies.fast.reporter import Reporter
from simulators.studies.fast.result import simulate
from simulators.studies.fast.scenario import Scenario
from simulators.studies.fast.set_up import set_up
from tests.sites import make_site, site_text

HEAD = "station,arrival,departure,energy_kwh,phases,max_a\n"
ARRIVAL_S = 7
CP1 = ConnectorId("CP1", 1)


class Watcher:
    """Keeps CP1's visit as each cycle saw it, by the time since its arrival."""

    def __init__(self):
        self.visits = {}

    def amend(self, engine, snapshot):
        if visit := snapshot.connectors[CP1].visit:
            self.visits[snapshot.now_s - ARRIVAL_S] = visit
        return snapshot


def one_car(directory, readings=None, charger=None, energy_kwh=20, model=None, **keys):
    (directory / "log.csv").write_text(f"{HEAD}CP1,2026-03-02 08:00:07Z,2026-03-02 08:30Z,{energy_kwh},3,16")
    scenario = Scenario(sessions="log.csv", readings=readings, **{"step_s": 60} | keys)
    world = set_up(scenario, directory, make_site(32, [charger or {}])).world
    return replace(world, stays=(replace(world.stays[0], model=model),)) if model else world


def visits_in(world):
    simulate(world, [watcher := Watcher()])
    return watcher.visits


@pytest.mark.parametrize(
    ("kind", "period_s"), [("ideal", 10), ("slow30", 30), ("slow60", 60), ("power", 30), ("energy", 60)]
)
def test_a_cycle_sees_the_latest_reading_at_the_chargers_own_pace(tmp_path, kind, period_s):
    for at_s, visit in visits_in(one_car(tmp_path, kind)).items():
        if at_s < period_s:
            assert visit.reading is None
        else:
            assert visit.reading.at_s == ARRIVAL_S + at_s // period_s * period_s
            assert visit.reading.stale_at_s == visit.reading.at_s + 2.5 * period_s


def test_a_reading_shows_its_own_moment_and_the_status_comes_at_once(tmp_path):
    visits = visits_in(one_car(tmp_path, "slow60", energy_kwh=0.85))
    full_s = 1 + 850 * 3600 / (3 * 16 * 230)
    assert 240 < full_s < 293
    assert visits[293].reading.current_a == (16, 16, 16)
    assert visits[293].suspended_since_s == pytest.approx(ARRIVAL_S + full_s)
    assert visits[353].reading.current_a == NO_CURRENT
    for visit in visits.values():
        assert [visit.suspended_since_s, visit.charging_since_s, visit.halted_since_s].count(None) == 2


def test_a_paused_car_is_halted_by_its_charger(tmp_path):
    limit = {"start": "2026-03-02 08:10Z", "hours": 1, "limit_a": 0}
    visit = visits_in(one_car(tmp_path, "none", limits=[limit]))[713]
    assert (visit.halted_since_s, visit.charging_since_s) == (600, None)


def test_each_kind_tells_only_what_it_measures(tmp_path):
    two_phases, below_any_limit = {"phases": ["L1", "L2"]}, CarModel(3, 5)
    power, energy, none = (
        visits_in(one_car(tmp_path, kind, two_phases, model=below_any_limit))[293]
        for kind in ("power", "energy", "none")
    )
    assert power.reading.current_a == energy.reading.current_a == (None, None, 0)
    assert (power.reading.power_w, power.reading.register_wh) == (2 * 5 * 230, None)
    assert (energy.reading.power_w, energy.reading.register_wh) == (None, int(239 * 2 * 5 * 230 / 3600))
    assert energy.delivered_wh == energy.reading.register_wh
    assert (none.reading, none.delivered_wh) == (None, 0)


def test_no_power_is_told_as_no_current():
    reporter = Reporter("power", 30, 0, (0, 1, 2), 230)
    reporter.take(30, NO_CURRENT, 0)
    assert (reporter.reading.current_a, reporter.reading.power_w) == (NO_CURRENT, None)


@pytest.mark.parametrize("reports", ["currents", "power", "energy"])
def test_a_reading_is_compared_with_what_is_booked(reports):
    reporter = Reporter(reports, 60, 0, (0, 1, 2), 230)
    reporter.take(60, (10, 10, 10), 30 * 230 / 60)
    assert reporter.shows_more_than((8, 8, 8)) and not reporter.shows_more_than((10, 10, 10))


def test_a_car_that_wakes_unbooked_gets_a_cycle_at_once(tmp_path):
    rests = CarModel(3, 16, stages=(Stage(19.9, 0, lasts_s=400),))
    visits = visits_in(one_car(tmp_path, model=rests))
    woke_s = max(visit.charging_since_s or 0 for visit in visits.values())
    assert woke_s > 400 and woke_s % 60 and woke_s - ARRIVAL_S in visits


def test_a_reading_of_more_than_is_booked_gets_a_cycle_at_once(tmp_path):
    speeds_up = CarModel(3, 16, stages=(Stage(20, 2, lasts_s=315),))
    visits = visits_in(one_car(tmp_path, model=speeds_up))
    assert min(at_s for at_s, visit in visits.items() if visit.reading and visit.reading.draw_a > 5) == 320


def test_quirks_decide_unless_a_kind_is_named(tmp_path):
    charger = {"quirks": {"reports": "power", "sample_interval_s": 45}}
    own, named = (visits_in(one_car(tmp_path, kind, charger))[293].reading for kind in (None, "slow60"))
    assert (own.at_s - ARRIVAL_S, own.draw_a) == (270, 0) and own.power_w
    assert (named.at_s - ARRIVAL_S, named.draw_a) == (240, 16)


@pytest.fixture
def study(tmp_path):
    """Two single-phase cars, which get more once their phases are known."""
    rows = [f"CP{n},2026-03-02 08:00Z,2026-03-02 09:00Z,20,1,16" for n in (1, 2)]
    (tmp_path / "log.csv").write_text(HEAD + "\n".join(rows))
    (tmp_path / "mute.yaml").write_text("quirks: {reports: nothing}")

    def delivered_kwh(charger, **keys):
        chargers = [charger | {"phases": phases} for phases in (["L1", "L2", "L3"], ["L2", "L3", "L1"])]
        (tmp_path / "site.yaml").write_text(site_text(16, chargers))
        found = ampgate.simulate(sessions=tmp_path / "log.csv", site=tmp_path / "site.yaml", **keys)
        assert found["readings"] == keys.get("readings")
        return found["runs"][0]["delivered_kwh"]

    return delivered_kwh


def test_a_quirk_profile_counts_below_a_chargers_own_keys_and_the_named_kind(study):
    ideal_kwh, mute = study({}), {"quirk_profile": "mute.yaml"}
    assert study(mute) == study({}, readings="none") < 0.6 * ideal_kwh
    assert study(mute, readings="ideal") == study(mute | {"quirks": {"reports": "currents"}}) == ideal_kwh


@pytest.mark.parametrize(
    ("keys", "cure"), [({"readings": "slow"}, "^readings: .*'slow30'"), ({"reading": "none"}, "readings")]
)
def test_a_wrong_kind_or_key_is_refused_with_the_right_ones(study, keys, cure):
    with pytest.raises(ampgate.InputError, match=cure):
        study({}, **keys)
