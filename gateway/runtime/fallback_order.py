"""Safety rule 3 while fallbacks change: one is raised only once it fits beside those that chargers still hold."""

from collections.abc import Mapping
from dataclasses import replace

from gateway.site.topology import ConnectorId, Site, fallback_sums_a, rooms_a


def with_raises_held_back(site: Site, installed_a: Mapping[ConnectorId, int]) -> Site:
    """Returns the same site if nothing has to wait."""
    too_high = {
        key: replace(connector, fallback_a=installed_a[key])
        for key, connector in site.connectors.items()
        if installed_a.get(key, 0) > connector.fallback_a
    }
    if not too_high:
        return site
    room_a = rooms_a(site.circuits)
    sums_a = fallback_sums_a(replace(site, connectors={**site.connectors, **too_high}))
    waiting = {
        key: replace(due, fallback_a=installed_a[key], lowered_from_a=due.lowered_from_a or due.fallback_a)
        for key, due in site.connectors.items()
        if installed_a.get(key, due.fallback_a) < due.fallback_a
        and any(sums_a[circuit][phase] > room_a[circuit] for circuit in due.path for phase in due.phases)
    }
    return replace(site, connectors={**site.connectors, **waiting}) if waiting else site
