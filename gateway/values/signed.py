"""A reading that a meter has signed, and the keys that it is checked with."""

import re
from datetime import datetime
from enum import StrEnum

from msgspec import Struct

OCMF = "OCMF"
BEGIN, END = "Transaction.Begin", "Transaction.End"
LARGEST_RECORD_BYTES = 32_768  # as in OCPP 2.1

_BEGINS, _ENDS = re.compile(rb'"TX"\s*:\s*"B"'), re.compile(rb'"TX"\s*:\s*"[ELRAP]"')


class SignedReading(Struct, frozen=True):
    """Field names are the store's column names."""

    data: bytes  # OCMF: exactly the record, out of its hex or base64. Any other format: the text as sent
    format: str | None  # OCMF, or what the charger calls it
    is_base64: bool  # says the charger, of another format
    context: str | None
    taken: datetime
    sent_key: str | None  # in hex
    named_key: str | None = None  # what the site file named when it was stored

    @property
    def boundary(self) -> str | None:
        """BEGIN or END. An OCMF record knows that better than its label."""
        if self.format == OCMF:
            return BEGIN if _BEGINS.search(self.data) else END if _ENDS.search(self.data) else None
        return self.context if self.context in (BEGIN, END) else None

    @property
    def has_end(self) -> bool:
        """Also true of a record that holds both the begin and the end."""
        return bool(_ENDS.search(self.data)) if self.format == OCMF else self.context == END


class KeySource(StrEnum):
    SITE_FILE = "site-file"
    EARLIER_SITE_FILE = "earlier-site-file"
    FIRST_SEEN = "first-seen"
    ACCEPTED = "accepted"
    RECORD = "record"  # it came with a record, and nobody has vouched for it


class Key(Struct, frozen=True):
    hex: str
    source: KeySource
    replaced: datetime | None = None
