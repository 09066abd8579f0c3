# ampgate flex config/scenarios/pool.yaml --report pool.html
households: 12                # made up; for your own sites, list their scenario files as `sites`
request:
  start: "11:00"
  power_kw: [-5, -9, -5]      # more import, hour by hour, to take the edge off the noon peak
search_s: 20
