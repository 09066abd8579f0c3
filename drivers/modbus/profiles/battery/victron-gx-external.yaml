# Victron GX in external control, on three phases. It is reported to time out after about 10 s, and then idles.
link: {function: 3, unit: 100}  # one unmapped address fails a whole read, so none spans a gap
soc_percent: {at: 843, type: u16}
charging_w: {at: 842, type: s16}
reverts: to-idle
refresh_s: 3
auto:
  - {on_inverter: true, at: 37, type: s16, value: 0}
  - {on_inverter: true, at: 40, type: s16, value: 0}
  - {on_inverter: true, at: 41, type: s16, value: 0}
control:
  - {at: 2902, value: 3}  # a stored setting, which also says whether phases are compensated
  - {on_inverter: true, at: 37, type: s16, of: power, scale: 3, repeat: true, restore: false}
  - {on_inverter: true, at: 40, type: s16, of: power, scale: 3, repeat: true, restore: false}
  - {on_inverter: true, at: 41, type: s16, of: power, scale: 3, repeat: true, restore: false}
