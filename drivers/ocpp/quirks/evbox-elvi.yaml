match:
  vendor: ["evbox*", "ev-box*"]
  model: ["g4e-*", "*elvi*"]
names: seen
evidence: public reports
sources: [evcc-io/evcc#12856, evcc-io/evcc#15991]
quirks:
  # Set reports_grid_phases for the charger if its phase rotation is configured.
  skip: [read-settings]  # asked too early, it can stall
