# Matched by model alone, since it sends an empty vendor.
match:
  model: ["acchargepoint", "*scharger*"]
names: seen
evidence: public reports
sources: [lbbrhzn/ocpp#2084, evcc-io/evcc#19001, evcc-io/evcc#29274]
quirks:
  unit: W
  pause: avoid  # 0 W ends the transaction
