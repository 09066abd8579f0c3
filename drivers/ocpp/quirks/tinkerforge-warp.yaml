match:
  vendor: ["tinkerforge*", "eltako*"]
  model: ["warp*", "eltako*"]
names: seen
evidence: its firmware's source
sources: [Tinkerforge/tfocpp:src/ocpp/ChargePoint.cpp, Tinkerforge/esp32-firmware]
quirks:
  lease_end: duration  # asked for its schedule across a validTo, it hangs at its present current
