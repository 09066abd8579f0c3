match:
  vendor: ["united*chargers*", "grizzl*"]
names: seen
evidence: public reports
sources: [lbbrhzn/ocpp#176, lbbrhzn/ocpp#1619, lbbrhzn/ocpp:docs/user-guide.md]
quirks:
  offline: drops-limits  # after a reboot it is back on its switch setting
  skip: [read-settings]  # it cuts its reply short
