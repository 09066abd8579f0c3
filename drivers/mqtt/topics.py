"""Ids as parts of topics."""

from urllib.parse import quote


def topic_of(prefix: str, *levels: object) -> str:
    """Each level is percent-encoded, so that no id can hold a wildcard or a separator."""
    return "/".join([prefix, *(quote(str(level), safe="") for level in levels)])


def pool_topic(pool: str, *levels: str) -> str:
    return topic_of("ampgate-pool/v1", pool, *levels)
