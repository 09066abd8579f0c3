# Schneider iEM3150 to iEM3355. The addresses are one below the manual's numbers.
link: {function: 3}
voltage_v: {at: [3027, 3029, 3031], type: f32}
current_a: {at: [2999, 3001, 3003], type: f32}
phase_power_w: {at: [3053, 3055, 3057], type: f32, scale: 1000}
power_w: {at: 3059, type: f32, scale: 1000}
frequency_hz: {at: 3109, type: f32}
import_wh: {at: 3203, type: s64}
export_wh: {at: 3207, type: s64}
