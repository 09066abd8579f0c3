# Alfen Eve (NG9xx) with Active Load Balancing, and an energy management system as its data source.
link: {function: 3, max_block: 62, max_gap: 30}
state: {at: 1201, type: letter}
current_a: {at: [320, 322, 324], type: f32}
power_w: {at: 344, type: f32}
energy_wh: {at: 374, type: f64}
limit_a: {at: 1210, type: f32, max: 80}  # the most that a control pilot can signal
safe_current_a: {at: 1212, type: f32}
validity_left_s: {at: 1208, type: u32}
