# ampgate simulate config/scenarios/office.yaml --report office.html
sessions: office-sessions.csv   # made up
timezone: Europe/Berlin
fuses_a: [32, 50]
policies: [equal, dwfq, llf]
target_share: 0.98
feeder: {site_at: LOAD30}       # on the generated feeder
