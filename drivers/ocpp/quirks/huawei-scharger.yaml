# Matched by model alone, since some units send an empty vendor.
match:
  model: ["*scharger*"]
evidence: public reports
sources: [lbbrhzn/ocpp#2084, evcc-io/evcc#29274]
quirks:
  unit: W
  pause: avoid  # 0 W ends the transaction
