match:
  vendor: ["go-e*", "goe"]
names: seen
evidence: public reports
sources: [goecharger/go-eCharger-API-v2#105, goecharger/go-eCharger-API-v2#155, goecharger/go-eCharger-API-v2#190, goecharger/go-eCharger-API-v2#217]
quirks:
  unit: A
  offline: drops-limits  # seen on firmware 56.2, and not known to be mended
  resend_on_resume: true
