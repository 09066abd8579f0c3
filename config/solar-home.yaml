# A house with PV, a battery and a night tariff. Check it with: ampgate check config/solar-home.yaml
name: Solar home
timezone: Europe/Berlin

circuits:
  - {id: house, limit_a: 35, meter: grid, other_load_a: 20}
meters:
  - {id: grid, profile: eastron-sdm630, host: 192.168.1.20}
pv:
  - {id: roof, profile: sunspec-inverter, host: 192.168.1.21}
batteries:
  - id: cellar
    profile: sma-storage
    host: 192.168.1.22
    circuit: house
    max_charge_kw: 5
    max_discharge_kw: 5
    capacity_kwh: 10
    grid_exchange: both     # it may charge from the grid, and feed into it
chargers:
  - {id: wallbox, circuit: house, max_a: 16}

tariff:
  price: 0.34
  periods:
    - {start: "00:00", end: "05:00", price: 0.21}
  feed_in: 0.08
energy_plan: {enabled: true}
