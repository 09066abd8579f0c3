# Carlo Gavazzi EM330, EM340, EM530 and EM540.
link: {function: 4, word_order: low-first, max_block: 20, max_gap: 10, missing: [0x7FFFFFFF]}
voltage_v: {at: [0, 2, 4], type: s32, scale: 0.1}
current_a: {at: [12, 14, 16], type: s32, scale: 0.001}
phase_power_w: {at: [18, 20, 22], type: s32, scale: 0.1}
power_w: {at: 40, type: s32, scale: 0.1}
frequency_hz: {at: 51, type: u16, scale: 0.1}
import_wh: {at: 52, type: s32, scale: 100}
export_wh: {at: 78, type: s32, scale: 100}
