# Shelly Pro 3EM in its three-phase profile, with Modbus switched on. No read spans a hole in its map.
link: {function: 4, word_order: low-first}
voltage_v: {at: [1020, 1040, 1060], type: f32}
current_a: {at: [1022, 1042, 1062], type: f32}
phase_power_w: {at: [1024, 1044, 1064], type: f32}
power_w: {at: 1013, type: f32}
frequency_hz: {at: 1033, type: f32}
import_wh: {at: 1162, type: f32}
export_wh: {at: 1164, type: f32}
