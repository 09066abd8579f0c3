"""How many items a charger takes in one message."""

from dataclasses import dataclass


@dataclass(slots=True)
class MessageSizes:
    """As the charger or its quirks state them, or as it has shown. None: no bound is known."""

    settings_to_read: int | None = None
    tags_in_list: int | None = None

    def read_at_most(self, count: int | None) -> None:
        if count:
            self.settings_to_read = min(self.settings_to_read or count, count)
