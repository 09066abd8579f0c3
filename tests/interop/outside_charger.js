// An OCPP 1.6 charger on npm's ocpp-rpc in strict mode, with a three-phase car that draws its limit.
// Usage: node outside_charger.js URL ID. Prints each limit that it is given.
const { RPCClient, createRPCError } = require("ocpp-rpc");
const [endpoint, identity] = process.argv.slice(2);

const client = new RPCClient({ endpoint, identity, protocols: ["ocpp1.6"], strictMode: true, backoff: { initialDelay: 200, maxDelay: 500 } });
const now = () => new Date().toISOString();
const limits = {};

client.handle(() => { throw createRPCError("NotImplemented"); });
client.handle("SetChargingProfile", ({ params: { csChargingProfiles: profile } }) => {
  limits[profile.chargingProfilePurpose] = profile.chargingSchedule.chargingSchedulePeriod[0].limit;
  console.log(limits.TxProfile ?? limits.TxDefaultProfile);
  return { status: "Accepted" };
});

(async () => {
  await client.connect();
  await client.call("BootNotification", { chargePointVendor: "Interop", chargePointModel: "ocpp-rpc" });
  const { transactionId } = await client.call("StartTransaction", { connectorId: 1, idTag: "NODE", meterStart: 0, timestamp: now() });
  setInterval(() => {
    const value = String(limits.TxProfile ?? limits.TxDefaultProfile ?? 0);
    const sampledValue = ["L1", "L2", "L3"].map((phase) => ({ measurand: "Current.Import", phase, value }));
    client.call("MeterValues", { connectorId: 1, transactionId, meterValue: [{ timestamp: now(), sampledValue }] }).catch(() => {});
  }, 1000);
})();
