match:
  vendor: ["wall box chargers*", "wallbox", "wallbox chargers*"]
names: seen
evidence: public reports
sources: [evcc-io/evcc#15492, evcc-io/evcc#25042]
quirks:
  kind: relative
