"""Reads a site file together with the profiles and certificates that it names."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path

from ampgate.site_file.charger_warnings import charger_warnings
from ampgate.site_file.device_warnings import device_warnings
from ampgate.site_file.file_kinds import SITE, expecting
from drivers.modbus.profile import KINDS, profile_names
from drivers.ocpp import quirk_profiles
from drivers.ocpp.transport.tls import ocpp_context
from drivers.ocpp.upstream.socket import trusting
from drivers.profile_files import shipped_names
from gateway.control.sharing.policies import policies
from gateway.errors import InputError
from gateway.site.checks.references import Catalog
from gateway.site.loading import LoadedSite, load_site, parse_site
from gateway.site.tls import server_context
from gateway.site.topology import Site
from gateway.tables.hints import Hints
from gateway.tables.series import read_source


def catalog(*, simulated: bool = False) -> Catalog:
    devices = {kind.kind: profile_names(kind) for kind in KINDS}
    names = [*policies(), *(["uncontrolled"] if simulated else [])]
    return Catalog(names, {**devices, "quirk": shipped_names(quirk_profiles.FOLDER)}, _receiver_problem)


def _receiver_problem(url: str) -> str | None:
    from drivers.notify.services import url_problem

    return url_problem(url)


def read_site(path: Path, *, simulated: bool = False, data: bytes | None = None) -> LoadedSite:
    """With `data`, as if the file held that. Raises `InputError`, also for a fault in a file that it names."""
    with expecting(SITE, path):
        loaded = load_site(path, catalog(simulated=simulated), data=data)
    site = loaded.site
    if ocpp := site.file.ocpp.tls:
        ocpp_context(ocpp, site.directory)
        if ocpp.client_ca and ocpp.client_ca_key:  # or a fault would show only at the first renewal
            from gateway.chargers.access.certificates import load_authority

            load_authority(site.directory / ocpp.client_ca, site.directory / ocpp.client_ca_key)
    if tls := site.file.http.tls:
        server_context(site.directory / tls.cert, site.directory / tls.key)
    if authority := site.file.authorization.upstream_ca:
        trusting(site.directory / authority)
    if site.file.mqtt and site.file.mqtt.tls:
        from drivers.mqtt.broker import client_context

        client_context(site.file.mqtt, site.directory)
    found = (*charger_warnings(site), *device_warnings(site))
    return LoadedSite(site, [*loaded.warnings, *(f"{path}: {warning}" for warning in found)])


def series_warnings(site: Site) -> Iterator[str]:
    """A gateway starts without its series, so these are no errors."""
    for kind, source in site.file.series.named().items():
        try:
            yield from read_source(source, kind, site.directory, Hints(site.file.timezone))[1]
        except InputError as error:
            yield str(error)


def site_from_text(text: str, source: str, environ: Mapping[str, str] = os.environ) -> LoadedSite:
    return parse_site(text, source, catalog(), environ)
