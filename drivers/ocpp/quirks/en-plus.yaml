match:
  vendor: ["en+*"]
names: seen
evidence: public reports
sources: [evcc-io/evcc#25069, evcc-io/evcc#30113]
quirks:
  pause: remote-stop  # a limit of 0 A does not stop the car
