# Only read, never run.
name: Every section
timezone: Europe/Berlin
ocpp: {port: 9000, default_charger: CP1}
http: {port: 8080, public_url: "https://charging.example"}
control: {policy: lookahead, lease_s: 240, default_need: {energy_kwh: 15}, trips: {guaranteed_kwh: 5}}
authorization: {mode: list}
storage: {detail_days: 3}
circuits:
  - {id: main, limit_a: 100, meter: grid, other_load_a: 20, limit_kw: 60, demand_kw: 55, imbalance_a: 20}
  - id: garage
    parent: main
    limit_a: 32
    schedule: [{start: "17:00", end: "19:00", limit_a: 16}]
meters:
  - {id: grid, profile: eastron-sdm630, host: 127.0.0.1, port: 5020}
pv:
  - {id: roof, profile: sunspec-inverter, host: 127.0.0.1, port: 5021}
batteries:
  - {id: cellar, circuit: main, profile: fronius-gen24, host: 127.0.0.1, port: 5022, max_charge_kw: 5,
     max_discharge_kw: 5, capacity_kwh: 10, grid_exchange: charge}
chargers:
  - {id: CP1, circuit: garage, connectors: 2, fallback_a: 8, priority: 1, quirks: {expiry: proven}}
  - {id: CP2, circuit: main, phases: [L2], max_a: 16, solar: surplus}
  - {id: DC1, circuit: main, dc: true, max_kw: 30, fallback_a: 0}
mqtt: {host: 127.0.0.1, prefix: depot, commands: true}
pool: {name: harbour, member: north, fallback_a: 63, flexibility: true}
voltage_droop: {lag_s: 20}
solar: {mode: "off"}
tariff: {price: 0.34, periods: [{start: "00:00", end: "05:00", price: 0.21}], feed_in: 0.08}
series: {price: {file: prices.csv}}
energy_plan: {enabled: true, horizon_h: 12}
