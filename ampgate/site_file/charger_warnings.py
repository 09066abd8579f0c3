"""What `check` has to say of chargers that do not go to their fallback without the gateway."""

from collections import defaultdict
from collections.abc import Iterator

from ampgate.site_file.charger_quirks import stated_quirks
from gateway.chargers.safety_verdict import stated_flaws
from gateway.errors import InputError
from gateway.site.problems import listed, quoted
from gateway.site.topology import Site


def charger_warnings(site: Site) -> Iterator[str]:
    """Raises `InputError` for a quirk profile that cannot be used."""
    affected = defaultdict(list)
    for charger in site.file.chargers:
        name, quirks = charger.quirk_profile, stated_quirks(charger, site.directory)
        if quirks.purpose == "station" and charger.connectors > 1:
            raise InputError(
                f"Charger {quoted(charger.id)}: the profile {name} has `purpose: station`, which cannot limit "
                "connectors one by one. Add `quirks: {purpose: default}`."
            )
        for flaw in stated_flaws(quirks) if charger.controlled else ():
            affected[flaw].append(charger.id)
    for flaw, ids in affected.items():
        yield (
            f"charger {listed(ids)} {flaw}, so its fallback does not protect the fuse if the gateway dies. "
            "Set its hardware current to what the fuse can always carry."
        )
