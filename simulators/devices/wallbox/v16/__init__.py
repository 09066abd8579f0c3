"""The wallbox's side of OCPP 1.6J."""
