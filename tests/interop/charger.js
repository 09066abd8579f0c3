// One session on npm's ocpp-rpc in strict mode, which checks both directions against the official schemas.
// Usage: node charger.js URL ID ocpp1.6|ocpp2.0.1. Prints what it saw as one JSON document.
const { RPCClient, createRPCError } = require("ocpp-rpc");
const [endpoint, identity, protocol] = process.argv.slice(2);

const client = new RPCClient({ endpoint, identity, protocols: [protocol], strictMode: true, reconnect: false });
const seen = { limits: [], violations: [] };
const now = () => new Date().toISOString();
const isV16 = protocol === "ocpp1.6";
let onLimit = () => {};

client.on("strictValidationFailure", ({ method, error }) => seen.violations.push(`${method}: ${error.message}`));
client.handle(() => { throw createRPCError("NotImplemented"); });
client.handle("SetChargingProfile", ({ params }) => {
  const profile = params.csChargingProfiles ?? params.chargingProfile;
  const schedule = [profile.chargingSchedule].flat()[0];
  seen.limits.push([profile.chargingProfilePurpose, schedule.chargingSchedulePeriod[0].limit]);
  setImmediate(onLimit);
  return { status: "Accepted" };
});
client.handle("TriggerMessage", () => ({ status: "NotImplemented" }));
client.handle("GetConfiguration", ({ params }) => ({ unknownKey: params.key }));
client.handle("ChangeConfiguration", () => ({ status: "Accepted" }));
client.handle("GetVariables", ({ params }) => ({
  getVariableResult: params.getVariableData.map((item) => ({ ...item, attributeStatus: "UnknownVariable" })),
}));
client.handle("SetVariables", ({ params }) => ({
  setVariableResult: params.setVariableData.map(({ component, variable }) => (
    { component, variable, attributeStatus: "Accepted" })),
}));

const limitFor = (purpose) => new Promise((resolve) => {
  onLimit = () => seen.limits.some(([kind, amps]) => kind === purpose && amps > 0) && resolve();
  onLimit();
});

function meterValue(registerWh, amps) {
  const value = (number) => (isV16 ? String(number) : number);
  const currents = ["L1", "L2", "L3"].map((phase) => ({ measurand: "Current.Import", phase, value: value(amps) }));
  return [{ timestamp: now(), sampledValue: [{ value: value(registerWh) }, ...currents] }];
}

async function session16() {
  const status = (name) => client.call("StatusNotification", { connectorId: 1, errorCode: "NoError", status: name });
  await client.call("BootNotification", { chargePointVendor: "Interop", chargePointModel: "ocpp-rpc" });
  await status("Available");
  await limitFor("TxDefaultProfile");
  await client.call("Authorize", { idTag: "NODE" });
  const { transactionId } = await client.call(
    "StartTransaction", { connectorId: 1, idTag: "NODE", meterStart: 1000, timestamp: now() });
  await status("Charging");
  await limitFor("TxProfile");
  await client.call("MeterValues", { connectorId: 1, transactionId, meterValue: meterValue(1020, 19.5) });
  await client.call("Heartbeat", {});
  await client.call("StopTransaction", { transactionId, idTag: "NODE", meterStop: 1042, timestamp: now() });
  await status("Available");
}

async function session201() {
  const idToken = { idToken: "NODE", type: "Central" };
  const status = (connectorStatus) => client.call(
    "StatusNotification", { timestamp: now(), connectorStatus, evseId: 1, connectorId: 1 });
  let seqNo = 0;
  const event = (eventType, triggerReason, fields) => client.call("TransactionEvent", {
    eventType, triggerReason, timestamp: now(), seqNo: seqNo++,
    transactionInfo: { transactionId: "node-1", chargingState: eventType === "Ended" ? "Idle" : "Charging" },
    ...fields,
  });
  await client.call(
    "BootNotification", { reason: "PowerUp", chargingStation: { vendorName: "Interop", model: "ocpp-rpc" } });
  await status("Available");
  await limitFor("TxDefaultProfile");
  await client.call("Authorize", { idToken });
  await event("Started", "Authorized", { idToken, evse: { id: 1 }, meterValue: meterValue(1000, 0) });
  await limitFor("TxProfile");
  await event("Updated", "MeterValuePeriodic", { meterValue: meterValue(1020, 19.5) });
  await client.call("Heartbeat", {});
  await event("Ended", "EVDeparted", { idToken, meterValue: meterValue(1042, 0) });
  await status("Available");
}

(async () => {
  await client.connect();
  await (isV16 ? session16() : session201());
  await client.close();
  console.log(JSON.stringify(seen));
})();
