# A depot with a metered main board and two sub-boards. All currents are amps per phase.
# Check it with: ampgate check config/depot.yaml. Every key is in docs/site-file.md.
#
#   grid -- 125 A -- meter -- main board --+-- office and workshop
#                                          +-- 63 A -- yard:   three double chargers, floodlights
#                                          +-- 32 A -- garage: two wallboxes
name: Depot
timezone: Europe/Berlin
voltage_v: 230             # phase to neutral

ocpp:                      # set each charger to connect to ws://<this computer>:9000/<its id>
  host: 0.0.0.0
  port: 9000

control:
  policy: dwfq             # drivers who must leave soon get more; "equal" shares evenly
  lease_s: 300             # this long after losing the gateway, chargers drop to their fallback
  default_need:            # assumed for drivers who declare nothing
    energy_kwh: 40
    stay_h: 10

# One circuit for each fuse or breaker that chargers share.
circuits:
  - id: main
    limit_a: 125           # the rating of the fuse, after any derating for continuous load
    meter: grid            # measures all that flows through this fuse, chargers included
    other_load_a: 45       # office and workshop at their worst; assumed whenever the meter fails
  - id: yard
    parent: main           # the circuit that feeds this one
    limit_a: 63
    other_load_a: 4        # floodlights; do not count them again in main
  - id: garage
    parent: main
    limit_a: 32

meters:
  - id: grid
    profile: eastron-sdm630
    host: meter.depot.example   # the meter, or its RS-485 to Modbus TCP converter
    port: 502
    unit: 1                # the Modbus address set in the meter

# "phases" names the grid phase on the charger's own terminals L1, L2 and L3, in that order.
# Single-phase cars draw from terminal L1, so rotate the wiring from one charger to the next.
chargers:
  - id: YARD-1
    circuit: yard
    connectors: 2
    max_a: 32              # for each connector
    phases: [L1, L2, L3]
    # password: ${YARD_1_PASSWORD}   # read from the environment; set the same in the charger
  - id: YARD-2
    circuit: yard
    connectors: 2
    phases: [L2, L3, L1]
  - id: YARD-3
    circuit: yard
    connectors: 2
    phases: [L3, L1, L2]
  - id: GARAGE-1
    circuit: garage
    max_a: 16
    phases: [L2, L3, L1]
    fallback_a: 16         # the on-call van charges at full speed even without the gateway
  - id: GARAGE-2
    circuit: garage
    max_a: 16
    phases: [L3]           # a single-phase wallbox
