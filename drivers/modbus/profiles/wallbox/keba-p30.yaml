# KEBA P30 c- and x-series, with DIP switch DSW1.3 on. One value a read.
link: {function: 3, write_function: 6, unit: 255, max_block: 2, read_pause_s: 0.5, write_pause_s: 5}
is_plugged: {at: 1004, type: u32, bit: 2}
is_charging: {at: 1000, type: u32, one_of: [3]}
is_faulted: {at: 1000, type: u32, one_of: [4]}
current_a: {at: [1008, 1010, 1012], type: u32, scale: 0.001}
power_w: {at: 1020, type: u32, scale: 0.001}
energy_wh: {at: 1036, type: u32, scale: 0.1}
product_code: {at: 1016, type: u32}
meter_digit: 5
limit_a: {at: 5004, scale: 0.001, max: 63}
enable: {at: 5014}
failsafe_a: {at: 5016, scale: 0.001, max: 32}
failsafe_timeout_s: {at: 5018, min: 20, max: 600}  # it takes 5 s, which leaves no room for writes 5 s apart
save_failsafe: {at: 5020}
held_failsafe_a: {at: 1600, type: u32, scale: 0.001}
held_failsafe_timeout_s: {at: 1602, type: u32}
fingerprint: {at: [1014, 1018], type: u32}  # its serial number and its firmware version
