link: {function: 3, max_gap: 125}
models: [111, 112, 113]
is_inverter: true
voltage_v: {at: [16, 18, 20], type: f32}
current_a: {at: [4, 6, 8], type: f32}
power_w: {at: 22, type: f32}
frequency_hz: {at: 24, type: f32}
export_wh: {at: 32, type: f32}
