"""The policies and profiles that a site file can name."""

from drivers.modbus.profile import KINDS, profile_names
from drivers.ocpp import quirk_profiles
from drivers.ocpp.tls import ocpp_context
from drivers.profile_files import shipped_names
from gateway.control.policies import policies
from gateway.site.references import Catalog
from gateway.site.topology import Site


def catalog() -> Catalog:
    devices = {kind.kind: profile_names(kind) for kind in KINDS}
    return Catalog(policies(), {**devices, "quirk": shipped_names(quirk_profiles.FOLDER)})


def check_named_files(site: Site) -> None:
    """Raises `InputError` for a profile or a certificate that cannot be used."""
    for charger in site.file.chargers:
        if charger.quirk_profile:
            quirk_profiles.quirk_profile(charger.quirk_profile, site.directory)
    if site.file.ocpp.tls:
        ocpp_context(site.file.ocpp.tls, site.directory)
