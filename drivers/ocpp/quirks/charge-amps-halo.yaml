# Firmware 169 is reported to refuse both a default and a station maximum, and no shape is known that it takes.
# One that refuses its fallback is steered by TxProfiles alone, and its verdict is "not safe".
match:
  vendor: ["charge*amps*"]
  model: ["*halo*"]
names: guessed
evidence: public reports
sources: [lbbrhzn/ocpp#878, evcc-io/evcc#15943]
quirks:
  keys_per_message: 3
