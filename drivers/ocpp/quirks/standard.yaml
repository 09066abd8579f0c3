# For a charger that another profile matches by mistake.
evidence: the OCPP specifications
