"""A `pool` section that the site cannot live up to."""

from collections.abc import Iterator

from gateway.site.problems import Origins, Problem
from gateway.site.topology import Site, fallback_sums_a, worst_other_load_a


def pool_problems(site: Site, origins: Origins) -> Iterator[Problem]:
    if (pool := site.file.pool) is None:
        return
    line, root = origins.line("pool"), site.roots[0]
    if site.file.mqtt is None:
        yield Problem(line, "a pool is reached through a broker. Add `mqtt` with its `host`.")
    if pool.fallback_a is None and not pool.flexibility:
        yield Problem(
            line, "`pool` has no effect. Add `fallback_a` to share a transformer, or `flexibility: true`."
        )
    if pool.flexibility and not (site.file.energy_plan.enabled and root.meter):
        yield Problem(
            origins.line("pool", "flexibility"),
            "flexibility is planned and measured. Set `energy_plan.enabled`, and give the top circuit a `meter`.",
        )
    if pool.fallback_a is None:
        return
    other_a, chargers_a = worst_other_load_a(site.circuits, root.id), max(fallback_sums_a(site)[root.id])
    if len(site.roots) > 1:
        yield Problem(
            line, "a grant is for one grid connection. Put all circuits beneath one, with `parent`."
        )
    elif other_a + chargers_a > pool.fallback_a + 1e-9:
        yield Problem(
            origins.line("pool", "fallback_a"),
            f"without its gateway the site may draw {other_a + chargers_a:g} A ({other_a:g} A of other load and "
            f"{chargers_a} A of fallbacks), above the pool's `fallback_a` of {pool.fallback_a:g} A. Raise that, here "
            "and in the pool's file, or lower the others.",
        )
