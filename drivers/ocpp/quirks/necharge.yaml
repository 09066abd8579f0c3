match:
  vendor: ["necharge*"]
names: guessed
evidence: public reports
sources: [evcc-io/evcc:templates/definition/charger/ocpp-necharge.yaml]
quirks:
  steps_a: [6, 8, 10, 13, 16]
