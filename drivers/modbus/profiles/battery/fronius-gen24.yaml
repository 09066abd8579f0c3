# SunSpec model 124, with the power from model 160. Its two rates bound a window; closed, that is a setpoint.
link: {function: 3, max_gap: 125}
models: [124]
soc_percent: {at: 8, type: u16, scale_at: 22}
rated_w: {at: 2, type: u16, scale_at: 18}
charging_w: {module: StCha, at: 11, type: u16, scale_at: 4}
discharging_w: {module: StDis, at: 11, type: u16, scale_at: 4}
reverts: timer
refresh_s: 20
auto:
  - {at: 5, value: 0}
  - {at: 12, type: s16, value: 100, scale_at: 25}
  - {at: 13, type: s16, value: 100, scale_at: 25, with_previous: true}
control:
  - {at: 15, of: revert-time, min: 1, max: 28800}  # one left by an earlier controller would end a hold early
  - {at: 17, value: 1, only: charge}
  # It refuses rates that cross, as they would between two requests.
  - {at: 12, type: s16, of: power-percent, min: -100, max: 100, scale: -1, scale_at: 25, repeat: true}
  - {at: 13, type: s16, of: power-percent, min: -100, max: 100, scale_at: 25, repeat: true, with_previous: true}
  - {at: 5, value: 3, repeat: true}
