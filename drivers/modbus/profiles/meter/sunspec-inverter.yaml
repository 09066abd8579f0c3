# SunSpec PV inverters with scale factors. Output is positive.
link: {function: 3, max_gap: 125}
models: [101, 102, 103]
otherwise: sunspec-inverter-float
is_inverter: true
voltage_v: {at: [10, 11, 12], type: u16, scale_at: 13}
current_a: {at: [3, 4, 5], type: u16, scale_at: 6}
power_w: {at: 14, type: s16, scale_at: 15}
frequency_hz: {at: 16, type: u16, scale_at: 17}
export_wh: {at: 24, type: acc32, scale_at: 26}
