match:
  vendor: ["fox*ess*"]
names: guessed
evidence: public reports
sources: [lbbrhzn/ocpp#2012, lbbrhzn/ocpp#2020]
quirks:
  # Its 2.0.1 mode rejects every profile. Set it to 1.6; this is preferred whenever it offers both.
  skip: [device-model]  # the report is incomplete and may never end
