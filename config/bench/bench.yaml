# ampgate bench config/bench/bench.yaml
site: site.yaml
duration_s: 600
real_limit_a: 63   # the lab's own fuse, which is guarded whatever the site file says
virtual:
  - {charger: VIRTUAL1, script: [plug 3x32 30]}
  - {charger: VIRTUAL2, script: [wait 5, plug 1x32 20, wait 120, pause, wait 60, resume]}
  - {charger: VIRTUAL3, protocol: 2.0.1, script: [wait 10, plug 3x16 0.5, wait 400, unplug]}
  - {charger: VIRTUAL4, protocol: 2.0.1, script: [plug 1x16 10]}
load:              # the fast charger
  - {at_s: 20, current_a: 65}
  - {at_s: 300, current_a: 0}
# Without this, that load is virtual. A real one has to fit real_limit_a.
# programmable_load: {host: 192.0.2.30, address: 100, counts_per_a: 10}
