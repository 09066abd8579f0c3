# Phoenix Contact EM-CP-PP-ETH. No failsafe is known. Without a meter, its values read as all ones.
link: {function: 4, write_function: 6, unit: 180, word_order: low-first, max_block: 6, missing: [0xFFFFFFFF]}
state: {at: 100, type: letter}
current_a: {at: [114, 116, 118], type: u32, scale: 0.001}
power_w: {at: 120, type: s32, scale: 10}
energy_wh: {at: 128, type: u32, scale: 10}
meter_voltage_v: {at: 108, type: u32, scale: 0.01}
limit_a: {at: 300, max: 80}  # the most that a control pilot can signal
enable: {at: 400, type: coil}
