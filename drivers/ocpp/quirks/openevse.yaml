match:
  vendor: ["openevse*"]
names: seen
evidence: its firmware's source
sources: [OpenEVSE/openevse_esp32_firmware, matth-x/MicroOcpp]
quirks:
  after_power_cut: unlimited  # it resumes its session, and applies no limit until its boot is accepted
