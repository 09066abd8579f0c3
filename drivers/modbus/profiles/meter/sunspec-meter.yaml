# SunSpec meters with scale factors. Import is positive, as on a Fronius grid meter.
link: {function: 3, max_gap: 125}
models: [201, 202, 203, 204]
otherwise: sunspec-meter-float
voltage_v: {at: [8, 9, 10], type: s16, scale_at: 15}
current_a: {at: [3, 4, 5], type: s16, scale_at: 6}
phase_power_w: {at: [19, 20, 21], type: s16, scale_at: 22}
power_w: {at: 18, type: s16, scale_at: 22}
frequency_hz: {at: 16, type: s16, scale_at: 17}
import_wh: {at: 46, type: acc32, scale_at: 54}
export_wh: {at: 38, type: acc32, scale_at: 54}
