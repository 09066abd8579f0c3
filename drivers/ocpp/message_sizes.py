"""How many items a charger takes in one message."""

from dataclasses import dataclass


@dataclass(slots=True)
class MessageSizes:
    """As the charger has stated them. None: it has not."""

    settings_to_read: int | None = None
    tags_in_list: int | None = None
