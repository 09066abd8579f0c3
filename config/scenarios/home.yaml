# ampgate plan config/scenarios/home.yaml --report plan.html
site: ../solar-home.yaml
start: 2026-06-16
days: 2
sessions: home-sessions.csv   # made up, like the profile
load: [{file: home-profile.csv}]
pv: [{file: home-profile.csv}]
