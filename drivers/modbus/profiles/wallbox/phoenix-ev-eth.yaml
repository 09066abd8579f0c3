# Phoenix Contact EV-CC-AC1-M3 with Ethernet, and Wallbe, with DIP switch 10 on. No failsafe is known.
link: {function: 4, write_function: 6, unit: 255, word_order: low-first, missing: [0xFFFFFFFF]}
state: {at: 100, type: letter}
current_a: {at: [114, 116, 118], type: u32}
power_w: {at: 120, type: s32}
energy_wh: {at: 904, type: u32, function: 3}
meter_voltage_v: {at: 108, type: u32}
limit_a: {at: 528, max: 59}  # more would be read back as Wallbe firmware
limit_in_tenths_from: 60  # Wallbe firmware counts in 0.1 A
energy_wh_if_tenths: {at: 2980, type: u64, function: 3}  # there, 904 has only 16 bits
enable: {at: 400, type: coil}
