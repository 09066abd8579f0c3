match:
  vendor: ["wallbe*"]
names: seen
evidence: public reports
sources: [evcc-io/evcc#3685, evcc-io/evcc#4008]
quirks:
  skip: [measurands]  # the key is read-only
