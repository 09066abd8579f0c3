"""What `check` has to say of chargers that do not go to their fallback without the gateway."""

from collections import defaultdict
from collections.abc import Iterator

from drivers.ocpp.quirk_profiles import quirk_profile
from gateway.errors import InputError
from gateway.site.problems import listed, quoted
from gateway.site.quirks import NO_QUIRKS, Quirks
from gateway.site.topology import Site


def charger_warnings(site: Site) -> Iterator[str]:
    """Raises `InputError` for a quirk profile that cannot be used."""
    affected = defaultdict(list)
    for charger in site.file.chargers:
        name = charger.quirk_profile
        named = quirk_profile(name, site.directory).quirks if name else NO_QUIRKS
        quirks = named.overridden_by(charger.quirks)
        if quirks.purpose == "station" and charger.connectors > 1:
            raise InputError(
                f"Charger {quoted(charger.id)}: the profile {name} has `purpose: station`, which cannot limit "
                "connectors one by one. Add `quirks: {purpose: default}`."
            )
        if charger.controlled and (flaw := _flaw(quirks)):
            affected[flaw].append(charger.id)
    for flaw, ids in affected.items():
        yield (
            f"charger {listed(ids)} {flaw}, so its fallback does not protect the fuse if the gateway dies. "
            "Set its hardware current to what the fuse can always carry."
        )


def _flaw(quirks: Quirks) -> str | None:
    if quirks.offline == "drops-limits":
        return "drops its limits offline"
    if quirks.expiry == "none":
        return "takes no limit that expires"
    if (quirks.purpose, quirks.kind) == ("default", "relative"):
        return "gives each car the last limit anew"
    return None
