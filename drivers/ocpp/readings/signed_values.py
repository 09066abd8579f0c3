"""Takes the signed values out of their envelopes, in every form of either version."""

import base64
from collections import Counter
from contextlib import suppress
from datetime import datetime

import msgspec
from msgspec.structs import replace

from drivers.ocpp.transport.fields import Fields
from gateway.site.meter_keys import key_in_hex
from gateway.values.signed import LARGEST_RECORD_BYTES, OCMF, SignedReading

HEADER = b"OCMF|"
BEGINNINGS = ("OCMF|", HEADER.hex().upper(), "T0NNRN")  # plain, in hex and in base64, all in capitals
LONGEST_TEXT = 3 * LARGEST_RECORD_BYTES  # room for hex, or for base64 with a key


def signed_reading(value: Fields, taken: datetime) -> SignedReading | None:
    """None for a plain sampled value."""
    envelope, text = value.child("signedMeterValue"), value.get("value")
    if not envelope.raw:
        if type(text) is not str or not _is_signed(value, text):
            return None
        envelope = _envelope_in(text, value.repairs)
    if envelope.raw:
        text = envelope.get("signedMeterData")
    if type(text) is not str or not text.strip():
        return None
    sent = text.encode(errors="surrogatepass")
    record = _ocmf_in(sent) if len(sent) <= LONGEST_TEXT else None
    if len(record or sent) > LARGEST_RECORD_BYTES:
        value.repairs["signed-value-too-large"] += 1
        return None
    key = envelope.get("publicKey")
    key = key_in_hex(key) if type(key) is str else None
    reading = SignedReading(sent, None, bool(envelope.raw), value.text("context", 32), taken, key)
    if record:
        return replace(reading, data=record, format=OCMF, is_base64=False, sent_key=key or _key_in(record))
    return replace(reading, format=envelope.text("encodingMethod", 50))


def _is_signed(value: Fields, text: str) -> bool:
    """Some leave out the format."""
    is_marked = str(value.get("format")).lower() == "signeddata"
    return is_marked or text.lstrip()[:10].upper().startswith(BEGINNINGS) or "signedMeterData" in text


def _envelope_in(text: str, repairs: Counter[str]) -> Fields:
    """OCPP 1.6 has no room for the key, so some send the object of 2.0.1 as a string."""
    if len(text) <= LONGEST_TEXT and text.lstrip().startswith("{"):
        with suppress(msgspec.DecodeError, ValueError, RecursionError):
            envelope = Fields(msgspec.json.decode(text), repairs)
            if type(envelope.get("signedMeterData")) is str:
                return envelope
    return Fields({}, repairs)


def _ocmf_in(sent: bytes) -> bytes | None:
    forms = [sent]
    with suppress(ValueError):
        forms.append(base64.b64decode(sent + b"=="))  # some leave out the padding
    for form in tuple(forms):
        with suppress(ValueError):
            forms.append(bytes.fromhex(form.decode()))
    return next((form for form in forms if form.lstrip().startswith(HEADER)), None)


def _key_in(record: bytes) -> str | None:
    """Some append it as a fourth section."""
    last = record.rpartition(b"|")[2]
    return None if b"}" in last else key_in_hex(last.decode(errors="replace"))
