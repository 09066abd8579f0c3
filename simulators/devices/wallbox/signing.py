"""A meter that signs the begin and the end of each session, in OCMF."""

import base64
import hashlib
import json
from collections import Counter
from datetime import datetime

from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from simulators.devices.wallbox.connector import Connector

METHOD = "ECDSA-secp256r1-SHA256"
BEGIN, END = "Transaction.Begin", "Transaction.End"


class Signer:
    """Each connector's key follows from the wallbox's id, so it stays from run to run and is no secret."""

    def __init__(self, box_id: str) -> None:
        self._box_id = box_id
        self._records: Counter[int] = Counter()

    def signed_value(
        self, connector: Connector, id_tag: str, context: str, timestamp: str, register_wh: int
    ) -> dict[str, str]:
        """The object of OCPP 2.0.1, as it goes over the wire."""
        serial = f"{self._box_id}-{connector.number}"
        key = ec.derive_private_key(int.from_bytes(hashlib.sha224(serial.encode()).digest()), ec.SECP256R1())
        self._records[connector.number] += 1
        reading = {
            "TM": f"{datetime.fromisoformat(timestamp):%Y-%m-%dT%H:%M:%S,000%z} I",
            "TX": "B" if context == BEGIN else "E",
            "RV": register_wh,
            "RI": "1-b:1.8.0",
            "RU": "Wh",
            "ST": "G",
        }
        head = {
            "FV": "1.0",
            "PG": f"T{self._records[connector.number]}",
            "MM": "Virtual meter",
            "MS": serial,
        }
        payload = json.dumps(head | {"IS": True, "IT": "LOCAL", "ID": id_tag, "RD": [reading]})
        payload = payload.replace("|", r"\u007c")  # bars separate the sections
        signature = key.sign(payload.encode(), ec.ECDSA(hashes.SHA256())).hex().upper()
        record = f"OCMF|{payload}|{json.dumps({'SA': METHOD, 'SD': signature})}"
        public = key.public_key().public_bytes(
            serialization.Encoding.DER, serialization.PublicFormat.SubjectPublicKeyInfo
        )
        return {
            "signedMeterData": base64.b64encode(record.encode()).decode(),
            "signingMethod": METHOD,
            "encodingMethod": "OCMF",
            "publicKey": base64.b64encode(public).decode(),
        }
