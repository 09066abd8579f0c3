# Phoenix Contact EM-CP-PP-ETH. No failsafe is known. Without a meter, its values read as all ones.
link: {function: 4, write_function: 6, unit: 180, word_order: low-first, max_block: 6, missing: [0xFFFFFFFF]}
state: {at: 100, type: letter}
current_a: {at: [114, 116, 118], type: u32, scale: 0.001}
power_w: {at: 120, type: s32, scale: 10}
energy_wh: {at: 128, type: u32, scale: 10}
limit_a: {at: 300}
enable: {at: 400, type: coil}
