match:
  vendor: ["mennekes*"]
  model: ["*acu*"]
names: guessed
evidence: public reports
sources: [evcc-io/evcc:templates/definition/charger/ocpp-mennekes-acu.yaml]
quirks:
  sample_interval_s: 60
