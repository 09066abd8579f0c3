"""Names for statements' files that are safe in any header, and on any file system."""

import re
from hashlib import sha256

from gateway.documents.formats import Format
from gateway.statements.month import Month

MAX_ID_CHARS = 40


def file_name(month: Month, person_id: str | None, kind: Format) -> str:
    """Without a person, the site's."""
    if person_id is None:
        return f"statements-{month}.{kind}"
    plain = "-".join(re.findall(r"[a-z0-9]+", person_id.lower()))[:MAX_ID_CHARS]
    if plain != person_id:  # two ids must not share a file, even where case is ignored
        plain += f"_{sha256(person_id.encode(errors='replace')).hexdigest()[:8]}"
    return f"statement-{month}-{plain}.{kind}"
