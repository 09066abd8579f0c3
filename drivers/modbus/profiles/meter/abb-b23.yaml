# ABB B23. A missing value reads as its type's largest.
link: {function: 3, max_block: 30, max_gap: 6, missing: [0xFFFF, 0x7FFFFFFF, 0xFFFFFFFF]}
voltage_v: {at: [23296, 23298, 23300], type: u32, scale: 0.1}
current_a: {at: [23308, 23310, 23312], type: u32, scale: 0.01}
phase_power_w: {at: [23318, 23320, 23322], type: s32, scale: 0.01}
power_w: {at: 23316, type: s32, scale: 0.01}
frequency_hz: {at: 23340, type: u16, scale: 0.01}
import_wh: {at: 20480, type: u64, scale: 10}
export_wh: {at: 20484, type: u64, scale: 10}
