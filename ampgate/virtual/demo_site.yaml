# The site of `ampgate demo`, which fills in the ports.
name: Ampgate demo
ocpp: {host: 127.0.0.1, port: "${OCPP_PORT}"}
http: {host: 127.0.0.1, port: "${HTTP_PORT}"}
control: {interval_s: 2}
tariff: {price: 0.28}
billing: {price_per_kwh: 0.335, tax_percent: 19, operator: Demo property management}
circuits:
  - {id: main, name: Main fuse, limit_a: 125, meter: grid, other_load_a: 45}
  - {id: garage, name: Garage, parent: main, limit_a: 40}
meters:
  - {id: grid, profile: eastron-sdm630, host: 127.0.0.1, port: "${METER_PORT}"}
pv:
  - {id: roof, profile: sunspec-inverter, host: 127.0.0.1, port: "${PV_PORT}"}
batteries:
  - id: storage
    profile: fronius-gen24
    host: 127.0.0.1
    port: ${BATTERY_PORT}
    circuit: main
    max_charge_kw: 15
    max_discharge_kw: 15
    peak_reserve_percent: 50
chargers:
  - {id: YARD1, circuit: main, phases: [L1, L2, L3]}
  - {id: YARD2, circuit: main, phases: [L2, L3, L1]}
  - {id: YARD3, circuit: main, phases: [L3, L1, L2]}
  - {id: YARD4, circuit: main, phases: [L1, L2, L3]}
  - {id: YARD5, circuit: main, phases: [L2, L3, L1]}
  - {id: YARD6, circuit: main, phases: [L3, L1, L2]}
  - {id: YARD7, circuit: main, phases: [L1, L2, L3]}
  - {id: GARAGE1, circuit: garage, phases: [L2, L3, L1]}
  - {id: GARAGE2, circuit: garage, phases: [L3, L1, L2]}
  - {id: GARAGE3, circuit: garage, phases: [L1, L2, L3]}
  - {id: GARAGE4, circuit: garage, phases: [L2, L3, L1]}
  - {id: GARAGE5, circuit: garage, phases: [L3], max_a: 16}
