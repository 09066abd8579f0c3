# ampgate pool config/pool.yaml
name: harbour
limit_a: 250                  # the transformer, in A per phase
other_load_a: 60              # the most that all but the members draw
mqtt: {host: 127.0.0.1}
members:                      # each site's file says: pool: {name: harbour, member: north, fallback_a: 63}
  - {id: north, fallback_a: 63}
  - {id: south, fallback_a: 63}
  - {id: ferry, fallback_a: 32}
