"""The public key of a meter that signs its readings, in the spellings of labels and of chargers."""

import base64
import re
from contextlib import suppress
from typing import Annotated

from pydantic import AfterValidator

LONGEST_KEY_TEXT = 2500  # as in OCPP 2.0.1
_EC_PUBLIC_KEY = bytes.fromhex("06072A8648CE3D0201")  # the OID
_P256_HEAD = bytes.fromhex("3059301306072A8648CE3D020106082A8648CE3D03010703420004")
# PEM's armour, the prefix of the Open Charge Alliance's form, and the separators on a label
_DECORATION = re.compile(r"-----[A-Z ]+-----|^\s*oca:\w+:\w+:|[\s:]")


def key_in_hex(text: str) -> str | None:
    """From hex, base64 or PEM, or from any of these in base64 once more. None if it is none of them."""
    decoded = _decoded(text) if len(text) <= LONGEST_KEY_TEXT else b""
    if decoded.isascii():
        decoded = _decoded(decoded.decode())
    return decoded.hex().upper() or None


def in_der(key_hex: str) -> bytes:
    """Some meters, such as Isabellenhütte's, give only the two coordinates of a P-256 key."""
    key = bytes.fromhex(key_hex)
    return _P256_HEAD + key if len(key) == 64 and _EC_PUBLIC_KEY not in key else key


def is_whole_key(key_hex: str) -> bool:
    """Whether it has the shape of an elliptic-curve key in DER. Not every library knows every curve."""
    der = in_der(key_hex)
    if der[:1] != b"\x30" or _EC_PUBLIC_KEY not in der[:20]:
        return False
    length_bytes = max(der[1] - 0x80, 0)
    return len(der) == 2 + length_bytes + (int.from_bytes(der[2 : 2 + length_bytes]) or der[1])


def _decoded(text: str) -> bytes:
    bare = _DECORATION.sub("", text)
    with suppress(ValueError):
        return bytes.fromhex(bare)
    with suppress(ValueError):
        return base64.b64decode(bare, validate=True)
    return b""


def _meter_key(text: str) -> str:
    if (key := key_in_hex(text)) and is_whole_key(key):
        return key
    raise ValueError(
        "is not a meter's whole public key. Copy all of it from the meter's label, in hex or base64. "
        "In hex it most often begins with 30, and has 182 digits."
    )


MeterKey = Annotated[str, AfterValidator(_meter_key)]
