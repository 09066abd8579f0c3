"""The time zone that someone may have meant by a city or a country, in any of our languages."""

import difflib
import re
from collections.abc import Collection

_LANGUAGES = ("en", "de", "fr", "nl")
_LEAST_LIKENESS = 0.8  # with less, Germany would be Guernsey


def guessed_zone(text: str, zones: Collection[str]) -> str | None:
    # Near misses of an offset or of an abbreviation are other offsets, and Etc/GMT+1 even has the opposite sign.
    if re.search(r"\d", text):
        return None
    places = _local_names(zones)
    places |= {_folded(zone): zone for zone in zones if "/" in zone and not zone.startswith("Etc/")}
    matches = difflib.get_close_matches(_folded(text), places, n=1, cutoff=_LEAST_LIKENESS)
    is_abbreviation = text.isupper() and len(text) <= 4
    return places[matches[0]] if matches and (not is_abbreviation or matches[0] == _folded(text)) else None


def _folded(name: str) -> str:
    return name.rpartition("/")[2].replace("_", " ").casefold()


def _local_names(zones: Collection[str]) -> dict[str, str]:
    from babel import Locale
    from babel.core import get_global

    # Büsingen is an exclave of 1,500 people.
    by_country = {
        country: [zone for zone in own if zone != "Europe/Busingen"]
        for country, own in get_global("territory_zones").items()
    }
    names: dict[str, str] = {}
    for locale in map(Locale, _LANGUAGES):
        names |= {about["city"]: zone for zone, about in locale.time_zones.items() if "city" in about}
        names |= {
            name: by_country[code][0]
            for code, name in locale.territories.items()
            if len(by_country.get(code, ())) == 1
        }
    return {
        _folded(name): zone for name, zone in names.items() if zone in zones and not zone.startswith("Etc/")
    }
