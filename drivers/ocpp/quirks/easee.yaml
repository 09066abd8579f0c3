match:
  vendor: ["easee*"]
names: seen
evidence: public reports
sources: [evcc-io/evcc:templates/definition/charger/ocpp-easee.yaml]
quirks:
  sample_interval_s: 30
