"""The profiles in a wallbox's memory, and those on its flash, which outlive a power cut."""

from collections.abc import Iterator
from dataclasses import replace

from simulators.devices.wallbox.faults import Faults
from simulators.devices.wallbox.profiles import Profile, ProfileStore, Purpose


class HeldProfiles(ProfileStore):
    def __init__(self, faults: Faults) -> None:
        super().__init__()
        self._faults = faults
        self._on_flash: list[Profile] = []  # in the order of writing

    def install(self, profile: Profile) -> None:
        super().install(profile)
        self._erase_removed()
        self._write(profile)

    def clear(
        self,
        id: int | None = None,
        connector: int | None = None,
        purpose: Purpose | None = None,
        stack_level: int | None = None,
    ) -> bool:
        cleared = super().clear(id, connector, purpose, stack_level)
        self._erase_removed()
        return cleared

    def load_from_flash(self) -> None:
        """All is written again, so that a fault of storage also acts on what came before it was set."""
        written, self._on_flash, self.profiles = self._on_flash, [], []
        for profile in written:
            self._write(profile)
        for profile in self._on_flash:
            super().install(profile)

    def follow_calendar(self, jump_s: float) -> None:
        """Dates come sooner when the calendar jumps ahead. A session's own time is not affected."""

        def moved(profile: Profile) -> Profile:
            return replace(
                profile,
                start_s=None if profile.start_s is None else profile.start_s - jump_s,
                valid_from_s=profile.valid_from_s - jump_s,
                valid_to_s=profile.valid_to_s - jump_s,
            )

        self.profiles = [moved(profile) for profile in self.profiles]
        self._on_flash = [moved(profile) for profile in self._on_flash]

    def meets_valid_to(self, connector: int, from_s: float, to_s: float, transaction_start_s: float) -> bool:
        """Whether a profile's validTo falls in this span, at a time when no higher profile hides it."""
        for number in {0, connector}:
            stack = list(self._applying_to(number))
            for index, profile in enumerate(stack):
                if from_s <= profile.valid_to_s < to_s and all(
                    higher.limit_a(profile.valid_to_s, transaction_start_s) is None
                    for higher in stack[:index]
                ):
                    return True
        return False

    def _applying_to(self, connector: int) -> Iterator[Profile]:
        for profile in super()._applying_to(connector):
            if not (self._faults.ignores_default_profiles and profile.purpose is Purpose.TX_DEFAULT):
                yield profile

    def _write(self, profile: Profile) -> None:
        if profile.purpose is Purpose.TX or self._faults.forgets_profiles:
            return
        kept = [p for p in self._on_flash if p.id != profile.id]
        if self._faults.stores_one_profile_per_level:
            kept = [p for p in kept if (p.purpose, p.stack_level) != (profile.purpose, profile.stack_level)]
        self._on_flash = [*kept, profile]

    def _erase_removed(self) -> None:
        self._on_flash = [profile for profile in self._on_flash if profile in self.profiles]
