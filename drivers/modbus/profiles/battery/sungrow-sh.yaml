# Sungrow SH in external EMS mode, which ends when its heartbeat runs out.
link: {function: 4, write_function: 6, word_order: low-first, read_pause_s: 0.02}
soc_percent: {at: 13022, type: u16, scale: 0.1}
discharging_w: {at: 5213, type: s32}
older_discharging_w: {at: 13021, type: s16}  # signed on some units, and on others told apart by the flag
older_is_charging: {at: 13000, type: u16, bit: 1}
reverts: timer
refresh_s: 10
auto:
  - {at: 13049, value: 0}
  - {at: 13050, value: 0xCC}
control:
  - {at: 13079, of: revert-time, min: 1, max: 1000, repeat: true}
  - {at: 13051, of: charge-power, only: charge}
  - {at: 13051, of: discharge-power, only: discharge}
  - {at: 13050, value: 0xAA, only: charge}
  - {at: 13050, value: 0xBB, only: discharge}
  - {at: 13050, value: 0xCC, only: hold}
  - {at: 13049, value: 3}
