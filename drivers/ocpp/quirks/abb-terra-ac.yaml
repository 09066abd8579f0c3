match:
  vendor: ["abb*"]
  model: ["cdt_tac*", "tac*", "*terra?ac*"]  # not its DC chargers, such as MD_TERRA_53
names: seen
evidence: public reports
sources: [lbbrhzn/ocpp#1275, lbbrhzn/ocpp#1737, evcc-io/evcc#15493]
quirks:
  stack_level: 0  # it refuses the level that it advertises
  skip: [measurands]  # up to firmware 1.8.21, writing the list can start a reboot loop
