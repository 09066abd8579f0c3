"""A charger's quirks as far as the site file tells them, before it has booted and given its name."""

from pathlib import Path

from drivers.ocpp.quirk_profiles import quirk_profile
from gateway.site.model import ChargerEntry
from gateway.site.quirks import Quirks
from gateway.site.topology import Site, build_site


def stated_quirks(charger: ChargerEntry, site_directory: Path) -> Quirks:
    """Its own keys over those of its `quirk_profile`. Raises `InputError` for a profile that cannot be used."""
    if charger.quirk_profile is None:
        return charger.quirks
    return quirk_profile(charger.quirk_profile, site_directory).quirks.overridden_by(charger.quirks)


def with_stated_quirks(site: Site) -> Site:
    """For the simulators, which share no code with the OCPP driver and so cannot read its profiles."""
    chargers = tuple(
        charger.model_copy(update={"quirks": stated_quirks(charger, site.directory)})
        for charger in site.file.chargers
    )
    return build_site(site.file.model_copy(update={"chargers": chargers}), site.directory)
