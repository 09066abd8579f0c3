# Eastron SDM630 Modbus V2 and SDM630-TCP.
link: {function: 4, max_block: 50, max_gap: 50}  # the vendor gives both 60 and 80; the TCP model takes fewer
voltage_v: {at: [0, 2, 4], type: f32}
current_a: {at: [6, 8, 10], type: f32}
phase_power_w: {at: [12, 14, 16], type: f32}
power_w: {at: 52, type: f32}
frequency_hz: {at: 70, type: f32}
import_wh: {at: 72, type: f32, scale: 1000}
export_wh: {at: 74, type: f32, scale: 1000}
