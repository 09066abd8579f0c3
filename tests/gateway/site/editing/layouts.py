"""One site, written in the ways that people and programs write YAML. Each comment is different."""

import json

ENVIRONMENT = {"CP2_PASSWORD": "from-the-environment", "METER_HOST": "127.0.0.1", "LEAK": "must-not-be-read"}

BY_HAND = """\
# Garage, Müllerstraße
name: 'Garage #1'   # shown on every page
ocpp: {host: 127.0.0.1, port: 0}
http: {port: 0}

circuits:   # from the grid down
  - id: main   # the house fuse
    Limit-A: 63 A
    # sealed by the utility
  - {id: garage, parent: main, limit_a: &fuse 32}  # F7

meters:
- id: grid
  profile: eastron-sdm630   # in the cellar
  host: ${METER_HOST}
  port: 1

chargers:
  # left wall
  - &box
    id: CP1   # by the door
    circuit: garage
    max_a: 16   # thin cable
    phases: &straight [L1, L2, L3]
    password: "literal#secret"
  # middle
  - <<: *box   # the same make
    id: CP2
    password: ${CP2_PASSWORD}
  - {<<: *box, id: CP3, password: ~, max_a: *fuse}  # right wall
  - id: CP4
    circuit: main
    phases:
      - L2  # brown
      - L3  # black
      - L1
    name: >-   # folded
      Visitors
      # not a comment
  - {id: CP5, circuit: main, phases: *straight}
  # room for one more
tariff:  # from the bill
solar: {mode: "off"}
# the end"""

IN_BRACKETS = """\
--- # one document
{name: Garage, ocpp: {host: 127.0.0.1, port: 0}, http: {port: 0},  # ports
 circuits: [{id: main, limit_a: 63},  # first
            {id: garage, parent: main, # inside
             limit_a: 32},  # second
 ],
 meters: [  # none yet
 ],
 chargers: [
   &box {id: CP1, circuit: garage, max_a: 16, password: literal#secret},  # one
   # between
   {<<: [*box], id: CP2, password: ${CP2_PASSWORD}}  # two
   , {id: CP3, circuit: main, name: }  # three
 ]}
...
"""

_KEYS = {
    "name": "Garage",
    "ocpp": {"host": "127.0.0.1", "port": 0},
    "http": {"port": 0},
    "circuits": [{"id": "main", "limit_a": 63}, {"id": "garage", "parent": "main", "limit_a": 32}],
    "chargers": [
        {"id": "CP1", "circuit": "garage", "password": "literal#secret"},
        {"id": "CP2", "circuit": "main", "password": "${CP2_PASSWORD}"},
    ],
}

LAYOUTS = {
    "by hand": BY_HAND.encode(),
    "Notepad": BY_HAND.replace("\n", "\r\n").encode("utf-16"),
    "Windows-1252": BY_HAND.replace("\n", "\r\n").encode("cp1252"),
    "in brackets": IN_BRACKETS.encode(),
    "JSON": json.dumps(_KEYS, indent=2).encode(),
    "JSON on one line": json.dumps(_KEYS).encode(),
}
