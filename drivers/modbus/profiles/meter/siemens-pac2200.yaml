# Siemens PAC2200. The RS-485 versions ship as unit 126.
link: {function: 3, max_block: 68, max_gap: 40}
voltage_v: {at: [1, 3, 5], type: f32}
current_a: {at: [13, 15, 17], type: f32}
phase_power_w: {at: [25, 27, 29], type: f32}
power_w: {at: 65, type: f32}
frequency_hz: {at: 55, type: f32}
import_wh: {at: 801, type: f64}
export_wh: {at: 809, type: f64}
