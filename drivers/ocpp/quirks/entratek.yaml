# The Power Dot is made by Duosida, and boots under that maker's names.
match:
  vendor: ["uchen*", "duosida*", "entratek*"]
names: seen
evidence: public reports
sources: [evcc-io/evcc#15612, evcc-io/evcc#15869, lbbrhzn/ocpp#1148]
quirks:
  keys_per_message: 4
