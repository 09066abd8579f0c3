"""Plans and tariffs that lack something."""

from collections.abc import Iterator

from gateway.site.problems import Origins, Problem, quoted
from gateway.site.topology import Site


def energy_problems(site: Site, origins: Origins) -> Iterator[Problem]:
    file = site.file
    if file.tariff.periods and file.tariff.price is None:
        yield Problem(
            origins.line("tariff", "periods"), "the tariff has no price outside its `periods`. Add `price`."
        )
    if not file.energy_plan.enabled:
        return
    if len(site.roots) > 1:
        yield Problem(
            origins.line("energy_plan"),
            "an energy plan is for one grid connection. Put all circuits beneath one, with `parent`.",
        )
    for index, battery in enumerate(file.batteries):
        if battery.capacity_kwh is None:
            yield Problem(
                origins.line("batteries", index),
                f"the energy plan needs the size of battery {quoted(battery.id)}. Add `capacity_kwh`.",
            )
    if not site.roots[0].meter and (file.batteries or file.tariff.demand_charge):
        yield Problem(
            origins.line("energy_plan"),
            "a plan for a battery or a demand charge needs to see the grid connection. "
            f"Add `meter` to circuit {quoted(site.roots[0].id)}.",
        )
