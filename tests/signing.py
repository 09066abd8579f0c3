"""OCMF records, signed as the specification says and with no code of the product's."""

import asyncio
import base64
import json
from xml.etree import ElementTree

from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec, utils

STAY_S = 10


class SigningMeter:
    def __init__(self, curve=ec.SECP256R1, *, is_bare=False, register="1-b:1.8.0"):
        """`is_bare`: its key and its signatures are two numbers each, and not DER."""
        self._is_bare, self._register = is_bare, register
        self._private = ec.generate_private_key(curve())
        der = self._private.public_key().public_bytes(
            serialization.Encoding.DER, serialization.PublicFormat.SubjectPublicKeyInfo
        )
        self.key = (der[-64:] if is_bare else der).hex().upper()

    def record(self, number, *steps, serial="M1", status="G"):
        """Each step is a `TX` and kWh as text. The odd spacing would not survive being parsed and rewritten."""
        readings = ",".join(
            f'{{"TM":"2026-01-05T08:00:00,000+0000 S","TX": "{step}","RV":{kwh},'
            f'"RI":"{self._register}","RU":"kWh","ST":"{status}"}}'
            for step, kwh in steps
        )
        head = (
            f'"FV":"1.0",\r\n\t"PG":"T{number}","MV":"Zähler <&> ]]>","MS":"{serial}","IS":true,"ID":"TAG1"'
        )
        payload = f'{{{head},"RD":[{readings}]}}'
        signature = self._private.sign(payload.encode(), ec.ECDSA(hashes.SHA256()))
        if self._is_bare:
            signature = b"".join(number.to_bytes(32) for number in utils.decode_dss_signature(signature))
        return f'OCMF|{payload}|{{"SD":"{signature.hex()}"}}'

    def pair(self, number=1):
        """For a session from 5,000 to 5,050 Wh."""
        return [self.record(number, ("B", "5.000")), self.record(number + 1, ("E", "5.050"))]


def in_base64(text):
    return base64.b64encode(text.encode()).decode()


def envelope(record, key=None, method="OCMF"):
    public = base64.b64encode(bytes.fromhex(key or "")).decode()
    return {"signedMeterData": in_base64(record), "encodingMethod": method, "publicKey": public}


def value_16(record, key=None, **labels):
    return {"value": json.dumps(envelope(record, key)), "format": "SignedData", **labels}


def group(charger, values, at=None):
    return [{"timestamp": at or charger.now(), "sampledValue": values}]


async def charge(charger, records, key=None, stop_wh=5050, connector=1):
    """A session of an OCPP 1.6 charger, whose stop carries the records. Returns its id."""
    await asyncio.sleep(5)
    transaction = await charger.start(connector)
    await asyncio.sleep(STAY_S)
    data = group(charger, [value_16(record, key) for record in records])
    await charger.stop(transaction, stop_wh, transactionData=data)
    return transaction


def exported(response):
    """Each value of an XML file as its record and its key."""
    values = ElementTree.fromstring(response.raise_for_status().content)
    return [(value.findtext("signedData"), value.findtext("publicKey")) for value in values]
