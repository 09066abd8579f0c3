# Victron GX with ESS, Venus 3.50 or newer, steered by its volatile grid setpoint. 2700 and 2703 wear its flash.
link: {function: 3, unit: 100}  # one unmapped address fails a whole read, so none spans a gap
soc_percent: {at: 843, type: u16}
charging_w: {at: 842, type: s16}
grid_w: {at: [820, 821, 822], type: s16}
expect:
  - {at: 5400, type: u16, one_of: [0], otherwise: "Dynamic ESS is active and would fight over the setpoint; switch it off"}
reverts: never
refresh_s: 2
auto:
  # No number ends the override: 0 is a setpoint too. So it is given the setpoint that the owner has stored.
  - {at: 2716, type: s32, copy_of: {at: 2700, type: s16}}
control:
  - {at: 2716, type: s32, of: grid-power, repeat: true, unset: 0}
