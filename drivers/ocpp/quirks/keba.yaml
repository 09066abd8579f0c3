match:
  vendor: ["keba*"]
names: seen
evidence: public reports
sources: [lbbrhzn/ocpp#1815, sap-labs-france/ev-server:src/server/ocpp/validator/OCPPValidator.ts]
quirks:
  readings_on_connector_0: true
