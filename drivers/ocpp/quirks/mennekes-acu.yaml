match:
  vendor: ["mennekes*"]
  model: ["*acu*"]
names: guessed
evidence: public reports
sources: [evcc-io/evcc:templates/definition/charger/ocpp-mennekes-acu.yaml, evcc-io/evcc#22612]
quirks:
  sample_interval_s: 60
  reports: energy  # it samples a single measurand
