match:
  vendor: ["united chargers*", "grizzl*"]
evidence: public reports
sources: [lbbrhzn/ocpp#176, lbbrhzn/ocpp:docs/user-guide.md]
quirks:
  offline: drops-limits  # after a reboot it is back on its switch setting
  skip: [read-settings]  # it cuts its reply short
