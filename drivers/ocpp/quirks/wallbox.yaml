match:
  vendor: ["wall box chargers*", "wallbox", "wallbox chargers*"]
evidence: public reports
sources: [evcc-io/evcc#25042]
quirks:
  kind: relative
