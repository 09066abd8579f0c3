match:
  vendor: ["openevse*"]
names: seen
evidence: its firmware's source
sources: [OpenEVSE/openevse_esp32_firmware, matth-x/MicroOcpp, OpenEVSE/openevse_esp32_firmware#703]
quirks:
  after_power_cut: unlimited  # it resumes its session, and applies no limit until its boot is accepted
  reports: power  # in a public report. The source also has a current, but names no phase for it
