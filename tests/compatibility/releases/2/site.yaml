name: Release 1
timezone: Europe/Berlin
ocpp: {host: 127.0.0.1, port: 0}
http: {port: 0}
tariff: {price: 0.3}
circuits:
  - {id: main, limit_a: 32}
chargers:
  - {id: CP1, circuit: main}
  - {id: CP2, circuit: main, phases: [L2, L3, L1]}
  - {id: CP3, circuit: main, phases: [L3], max_a: 16}
