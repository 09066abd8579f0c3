match:
  vendor: ["abb*"]
evidence: public reports
sources: [lbbrhzn/ocpp#1737, evcc-io/evcc#15493]
quirks:
  stack_level: 0  # it refuses the level that it advertises
  skip: [measurands]  # up to firmware 1.8.21, writing the list can start a reboot loop
