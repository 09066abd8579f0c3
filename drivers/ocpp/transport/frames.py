"""OCPP-J frames, without I/O. What can be read is read, and what cannot is still answered if it has an id."""

import json
import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import msgspec

MAX_FRAME_BYTES = 1 << 20  # a stop may carry a whole session's samples
MAX_NESTING = 32
MAX_MENDED_BYTES = 1 << 16  # mending is slow
MAX_ID_LENGTH = 128  # the standard says 36

CALL, CALL_RESULT, CALL_ERROR = 2, 3, 4

Json = dict[str, Any]


@dataclass(slots=True)
class Call:
    id: str | int
    action: str
    payload: Json


@dataclass(slots=True)
class Result:
    id: str
    payload: Json


@dataclass(slots=True)
class Failure:
    """A CALLERROR, or a reply that cannot be read."""

    id: str
    code: str


@dataclass(slots=True)
class UnreadableCall:
    id: str | int
    reason: str


Frame = Call | Result | Failure | UnreadableCall

UNREADABLE = "Unreadable"

_decode = msgspec.json.Decoder().decode
_encode = msgspec.json.Encoder().encode
_STRING = r'"(?:[^"\\]|\\.)*+"?'
_HEAD = re.compile(rb'\s*\[\s*"?([234])"?\s*,\s*"([\x20\x21\x23-\x5b\x5d-\x7e]{1,%d})"' % MAX_ID_LENGTH)
_FLAW = re.compile(rf"({_STRING})|(?<=[\[{{,])\s*+,|,(?=\s*+[\]}}])|(:)(?=\s*+[,}}])", re.DOTALL)
_STRINGS = re.compile(_STRING.encode(), re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_BRACES_AS_BRACKETS = bytes.maketrans(b"{}", b"[]")


def parse(data: bytes, repairs: Counter[str]) -> Frame | None:
    """Returns None for a frame that cannot even be attributed. Never raises."""
    if _is_nested_too_deeply(data):
        return _salvaged(data, f"nested more than {MAX_NESTING} levels deep", repairs)
    try:
        parts = _decode(data)
    except (msgspec.DecodeError, ValueError, RecursionError):
        parts = _mended(data)
        if parts is not None:
            repairs["invalid-json"] += 1
    if type(parts) is not list or len(parts) < 2 or not _is_id(parts[1]):
        return _salvaged(data, "not an OCPP-J frame", repairs)
    kind, message_id = parts[0], parts[1]
    if kind in (CALL, "2"):
        payload = _payload(parts[3] if len(parts) > 3 else None, repairs)
        if payload is None or len(parts) < 3 or type(parts[2]) is not str:
            return UnreadableCall(message_id, "a call needs an action and an object as its payload")
        return Call(message_id, parts[2], payload)
    if kind in (CALL_RESULT, "3"):
        payload = _payload(parts[2] if len(parts) > 2 else None, repairs)
        return Failure(str(message_id), UNREADABLE) if payload is None else Result(str(message_id), payload)
    if kind in (CALL_ERROR, "4"):
        return Failure(
            str(message_id), parts[2][:64] if len(parts) > 2 and type(parts[2]) is str else UNREADABLE
        )
    return _salvaged(data, "unknown message type", repairs)


def call(message_id: str, action: str, payload: Json) -> bytes:
    return _encode((CALL, message_id, action, payload))


def result(message_id: str | int, payload: Json) -> bytes:
    return _encode((CALL_RESULT, message_id, payload))


def error(message_id: str | int, code: str, description: str) -> bytes:
    return _encode((CALL_ERROR, message_id, code, description[:255], {}))


def _is_id(value: object) -> bool:
    if type(value) is str:
        return len(value) <= MAX_ID_LENGTH and value.isprintable()
    return type(value) is int and abs(value) < 2**63


def _payload(value: object, repairs: Counter[str]) -> Json | None:
    if type(value) is dict:
        return value
    if value in (None, [], ""):
        repairs["null-payload"] += 1
        return {}
    return None


def _is_nested_too_deeply(data: bytes) -> bool:
    if data.count(b"[") + data.count(b"{") <= MAX_NESTING:
        return False
    brackets = _STRINGS.sub(b"", data).translate(_BRACES_AS_BRACKETS, _NOT_BRACKETS)
    for _ in range(MAX_NESTING):  # each pass peels off the innermost level
        if b"[]" not in brackets:
            return brackets.count(b"[") > MAX_NESTING
        brackets = brackets.replace(b"[]", b"")
    return bool(brackets)


def _mended(data: bytes) -> Any:
    """Stray commas, missing values, raw control characters, NaN and bytes that are not UTF-8."""
    if len(data) > MAX_MENDED_BYTES:
        return None
    text = data.decode("utf-8-sig", "replace").strip("\0 \r\n\t")
    text = _FLAW.sub(lambda match: match[1] or (":null" if match[2] else ""), text)
    try:
        parts = json.loads(text, strict=False, parse_constant=lambda _: None)
        # A lone surrogate could be neither stored nor sent back.
        return json.loads(json.dumps(parts, ensure_ascii=False).encode("utf-8", "replace"))
    except (ValueError, RecursionError):
        return None


def _salvaged(data: bytes, reason: str, repairs: Counter[str]) -> Frame | None:
    repairs["unreadable-frame"] += 1
    head = _HEAD.match(data)
    if head is None:
        return None
    message_id = head[2].decode()
    return UnreadableCall(message_id, reason) if int(head[1]) == CALL else Failure(message_id, UNREADABLE)
