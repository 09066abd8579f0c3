match:
  vendor: ["keba*"]
evidence: public reports
sources: [sap-labs-france/ev-server:src/server/ocpp/validator/OCPPValidator.ts]
quirks:
  readings_on_connector_0: true
