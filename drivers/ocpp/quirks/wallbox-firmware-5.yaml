match:
  vendor: ["wall box chargers*", "wallbox", "wallbox chargers*"]
  firmware: ["5.*"]
names: seen
evidence: public reports
sources: [evcc-io/evcc#15581, evcc-io/evcc:templates/definition/charger/ocpp-wallbox-fw5.yaml]
quirks:
  kind: absolute
  stack_level: 0
