match:
  vendor: ["wallbe*"]
evidence: public reports
sources: [evcc-io/evcc#3685]
quirks:
  skip: [measurands]  # the key is read-only
