# Eastron SDM630 Modbus V2 and SDM630-TCP. Addresses are zero-based, as on the wire.
function: 4
word_order: high-first
max_block: 50  # the vendor's protocol gives both 60 and 80, and the TCP model takes fewer
type: f32
voltage_v: [0, 2, 4]
current_a: [6, 8, 10]  # unsigned
phase_power_w: [12, 14, 16]
power_w: 52
