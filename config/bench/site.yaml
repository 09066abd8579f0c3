# The laboratory of Rauma et al. (2021): eight 22 kW points and a 65 A fast charger under 115 A.
name: Laboratory
circuits:
  # With a real meter, add it here: the cars then get the fast charger's 65 A while it is off.
  - {id: main, limit_a: 115, other_load_a: 65}
chargers:
  - {id: REAL1, circuit: main, phases: [L1, L2, L3]}
  - {id: REAL2, circuit: main, phases: [L2, L3, L1]}
  - {id: REAL3, circuit: main, phases: [L3, L1, L2]}
  - {id: REAL4, circuit: main, phases: [L1, L2, L3]}
  - {id: VIRTUAL1, circuit: main, phases: [L2, L3, L1]}
  - {id: VIRTUAL2, circuit: main, phases: [L3, L1, L2]}
  - {id: VIRTUAL3, circuit: main, phases: [L1, L2, L3]}
  - {id: VIRTUAL4, circuit: main, phases: [L2, L3, L1]}
