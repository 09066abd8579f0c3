# SMA Sunny Boy Storage and Tripower Smart Energy. The six BMS registers go together, and are not in flash.
link: {function: 3, unit: 3, missing: [0x80000000, 0xFFFFFFFF]}
soc_percent: {at: 30845, type: u32}
charging_w: {at: 31393, type: u32}
discharging_w: {at: 31395, type: u32}
reverts: by-itself
refresh_s: 20
auto:
  - {at: 40236, type: u32, value: 2424}
  - {at: 40793, type: u32, value: 0}
  - {at: 40795, type: u32, of: max-charge-power}
  - {at: 40797, type: u32, value: 0}
  - {at: 40799, type: u32, of: max-discharge-power}
  - {at: 40801, type: u32, value: 0}
control:  # write-only, so there is nothing to put back
  - {at: 40236, type: u32, value: 2289, repeat: true, restore: false, only: charge}
  - {at: 40236, type: u32, value: 2290, repeat: true, restore: false, only: discharge}
  - {at: 40236, type: u32, value: 2424, repeat: true, restore: false, only: hold}
  - {at: 40793, type: u32, of: charge-power, repeat: true, restore: false}
  - {at: 40795, type: u32, of: charge-power, repeat: true, restore: false}
  - {at: 40797, type: u32, of: discharge-power, repeat: true, restore: false}
  - {at: 40799, type: u32, of: discharge-power, repeat: true, restore: false}
  - {at: 40801, type: u32, value: 0, repeat: true, restore: false}
