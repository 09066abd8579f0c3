"""Quirk profiles, and which one fits a charger."""

from fnmatch import fnmatchcase
from functools import lru_cache
from pathlib import Path
from typing import Literal

from drivers.profile_files import load_profile, shipped_names
from gateway.ports.reports import Identity
from gateway.site.quirks import NO_QUIRKS, Quirks
from gateway.site.section import Section

FOLDER = Path(__file__).parent / "quirks"


class Match(Section):
    """Patterns with * and ?, in any letter case. Of each list that is given, one has to fit."""

    vendor: tuple[str, ...] = ()
    model: tuple[str, ...] = ()
    firmware: tuple[str, ...] = ()

    def closeness(self, identity: Identity) -> int:
        """How many of the three fit; 0 if one does not."""
        texts = (identity.vendor, identity.model, identity.firmware)
        fits = [
            any(fnmatchcase((text or "").lower(), pattern.lower()) for pattern in patterns)
            for text, patterns in zip(texts, (self.vendor, self.model, self.firmware), strict=True)
            if patterns
        ]
        return len(fits) if all(fits) else 0


class QuirkProfile(Section):
    match: Match = Match()
    names: Literal["seen", "guessed"] = "guessed"  # whether `match` rests on a real BootNotification
    evidence: str | None = None
    sources: tuple[str, ...] = ()
    quirks: Quirks = NO_QUIRKS


def quirk_profile(name: str, site_directory: Path = Path()) -> QuirkProfile:
    return load_profile(name, QuirkProfile, FOLDER, site_directory)


@lru_cache(maxsize=256)
def matching_name(identity: Identity, *, is_dc: bool = False) -> str | None:
    """Every shipped profile is of an AC wallbox, and the same maker's DC chargers run other firmware."""
    if is_dc:
        return None
    closeness = {name: quirk_profile(name).match.closeness(identity) for name in shipped_names(FOLDER)}
    return max((name for name in closeness if closeness[name]), key=closeness.__getitem__, default=None)
