"""The file that the Transparenzsoftware opens, a piece at a time."""

import base64
import re
from collections.abc import Iterable
from xml.etree.ElementTree import Element, SubElement, tostring

from gateway.values.signed import OCMF, SignedReading

HEAD, FOOT = '<?xml version="1.0" encoding="UTF-8"?>\n<values>\n', "</values>\n"
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def values_xml(session_id: int | None, readings: Iterable[SignedReading], key: str | None) -> str:
    """`key` is for the OCMF records. The session's id stands for the transaction's, which must be a number."""
    return "".join(_value(session_id, reading, key) for reading in readings)


def _value(session_id: int | None, reading: SignedReading, key: str | None) -> str:
    value = Element("value", {"transactionId": str(session_id)} if session_id else {})
    if context := reading.boundary or reading.context:
        value.set("context", context)
    text, encoding = reading.data.decode(errors="surrogateescape"), "base64" if reading.is_base64 else "plain"
    if _NOT_IN_XML.search(text):
        text, encoding = base64.b64encode(reading.data).decode(), "base64"
    # Without a format, the program tries each of its own.
    attributes = {"format": OCMF} if reading.format == OCMF else {}
    SubElement(value, "signedData", attributes, encoding=encoding).text = text
    if key := (key if reading.format == OCMF else None) or reading.named_key or reading.sent_key:
        SubElement(value, "publicKey", encoding="hex").text = key
    # A parser would turn a bare carriage return into a line feed, and so break the signature.
    return tostring(value, encoding="unicode").replace("\r", "&#13;") + "\n"
