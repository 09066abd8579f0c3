import asyncio
import json
from itertools import count

import pytest

from gateway.flexibility import genetic, operators
from gateway.flexibility.heuristics import RULES, disaggregate
from gateway.flexibility.pool import Pool
from gateway.flexibility.provider import Bounds, Infeasible, Nearby, Quote
from simulators.studies.households import MIDNIGHT_S, Household
from simulators.studies.papers.flexibility import can_schedule
from simulators.studies.plan_checker import breaches
from simulators.studies.pools.pool_file import feeder_for
from tests.processes import run

EVENING_S = MIDNIGHT_S + 19 * 3600


class Made:
    """A site with a price for each kW, whose probability falls as it nears its bound."""

    def __init__(self, most_kw, price):
        self.most_kw, self.price = most_kw, price

    def bounds(self, start_s, given):
        return Bounds(-self.most_kw, self.most_kw, 0.0)

    def quote(self, request):
        chances = tuple(1 - (kw / self.most_kw) ** 2 * self.price for kw in request.values())
        return Quote(self.price * sum(map(abs, request.values())), chances, None, None)


class InPlace:
    def __init__(self, pool):
        self.pool = pool

    def run(self, jobs, goes_on=lambda: True):
        return [work(self.pool, *arguments) for work, *arguments in jobs if goes_on()]


@pytest.fixture(scope="module")
def pool():
    sheets = [Household(seed).sheet() for seed in range(4)]
    return Pool(sheets, {EVENING_S: 6.0, EVENING_S + 3600: 4.0}, feeder_for(4, None))


@pytest.mark.parametrize(
    ("rule", "shares_kw"), [("equal", [4, 4]), ("prop", [2, 6]), ("cost", [4, 4]), ("popt", [3, 5])]
)
def test_each_rule_splits_as_its_name_says(rule, shares_kw):
    sites = [Nearby(Made(4, 0.1)), Nearby(Made(12, 0.4))]
    assert [own[0] for own in asyncio.run(disaggregate(sites, {0: 8.0}, rule))] == pytest.approx(shares_kw)
    with pytest.raises(Infeasible, match=r"4\.00 kW short"):
        asyncio.run(disaggregate(sites, {0: 20.0}, rule))


def test_every_rules_shares_sum_to_the_request_and_can_be_scheduled(pool):
    splits = {rule: operators.by_rule(pool, rule)[0] for rule in RULES}
    for split in splits.values():
        assert [sum(slot) for slot in zip(*split.rows, strict=True)] == pytest.approx([6, 4], abs=0.005)
        assert all(can_schedule(pool, *entry) for entry in enumerate(split.rows))
    assert splits["cost"].cost == min(split.cost for split in splits.values())


def test_the_search_keeps_a_pareto_set_and_lowers_the_losses(pool):
    seeds, jobs = operators.by_rule(pool, "equal"), count()
    found = genetic.search(pool, InPlace(pool), lambda: next(jobs) < 40, seeds=seeds, size=10)
    assert not any(genetic.dominates(a.fitness, b.fitness) for a in found.pareto for b in found.pareto)
    assert min(sum(split.losses_kw) for split in found.pareto) < sum(seeds[0].losses_kw)
    for split in found.pareto:
        assert [sum(slot) for slot in zip(*split.rows, strict=True)] == pytest.approx([6, 4], abs=0.005)


def test_climbing_betters_a_random_split_and_keeps_its_sums(pool):
    start = next(split for seed in range(20) for split in operators.sampled(pool, seed))
    (found,) = operators.climbed(pool, 0, start, lambda fitness: fitness[0])
    assert found.fitness[0] > start.fitness[0]
    assert [sum(slot) for slot in zip(*found.rows, strict=True)] == pytest.approx([6, 4], abs=0.005)
    assert all(can_schedule(pool, *entry) for entry in enumerate(found.rows))


def test_a_reserve_is_split_and_each_share_can_be_called(pool):
    reserves = Pool(pool.sheets[:2], {EVENING_S: 5.0}, feeder_for(2, None), "reserve")
    (split,) = operators.by_rule(reserves, "prop")
    assert sum(row[0] for row in split.rows) == pytest.approx(5, abs=0.005)
    for index, (kw,) in enumerate(split.rows):
        plan = reserves.site(index).replanned({EVENING_S: kw})
        assert not list(breaches(plan)) and plan.stored_kwh["battery"][19] >= kw / 0.9 - 0.01


def test_the_flex_command_reports_on_sites_of_ones_own(tmp_path, pytestconfig):
    home = str(pytestconfig.rootpath / "config/scenarios/home.yaml")
    keys = {
        "sites": [home, home],
        "request": {"start": "19:00", "power_kw": [-2]},
        "rules": ["prop"],
        "search_s": 0,
    }
    (tmp_path / "pool.yaml").write_text(json.dumps(keys))
    done = run("flex", tmp_path / "pool.yaml", "--json", "--report", tmp_path / "pool.html")
    assert done.returncode == 0, done.stderr
    assert "participation_fairness" in done.stdout and "plotly" in (tmp_path / "pool.html").read_text()
    (tmp_path / "pool.yaml").write_text(json.dumps(keys | {"request": {"start": "19:00", "power_kw": [900]}}))
    refused = run("flex", tmp_path / "pool.yaml")
    assert refused.returncode == 2 and "short" in refused.stderr
