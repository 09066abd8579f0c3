# Sungrow SH in forced mode: better confirmed than external EMS mode, but without a watchdog.
like: sungrow-sh
reverts: never
control:
  - {at: 13051, of: charge-power, only: charge}
  - {at: 13051, of: discharge-power, only: discharge}
  - {at: 13050, value: 0xAA, only: charge}
  - {at: 13050, value: 0xBB, only: discharge}
  - {at: 13050, value: 0xCC, only: hold}
  - {at: 13049, value: 2}
