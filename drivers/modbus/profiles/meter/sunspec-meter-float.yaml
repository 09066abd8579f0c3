link: {function: 3, max_gap: 125}
models: [211, 212, 213, 214]
voltage_v: {at: [12, 14, 16], type: f32}
current_a: {at: [4, 6, 8], type: f32}
phase_power_w: {at: [30, 32, 34], type: f32}
power_w: {at: 28, type: f32}
frequency_hz: {at: 26, type: f32}
import_wh: {at: 68, type: f32}
export_wh: {at: 60, type: f32}
