// A billing backend on npm's ocpp-rpc in strict mode. Usage: node backend.js PORT. Prints a JSON line for each
// call that it has acknowledged, and sends a 32 A profile once a session has started.
const { RPCServer } = require("ocpp-rpc");

const server = new RPCServer({ protocols: ["ocpp1.6", "ocpp2.0.1"], strictMode: true });
const print = (entry) => console.log(JSON.stringify(entry));
const accepted = { status: "Accepted" };
const schedule = { chargingRateUnit: "A", chargingSchedulePeriod: [{ startPeriod: 0, limit: 32 }] };
const header = { stackLevel: 9, chargingProfilePurpose: "TxDefaultProfile", chargingProfileKind: "Relative" };

server.on("client", (client) => {
  const raise = async () => {
    const profile = client.protocol === "ocpp1.6"
      ? { connectorId: 1, csChargingProfiles: { chargingProfileId: 1, ...header, chargingSchedule: schedule } }
      : { evseId: 1, chargingProfile: { id: 1, ...header, chargingSchedule: [{ id: 1, ...schedule }] } };
    print({ method: "profile", params: await client.call("SetChargingProfile", profile) });
  };
  const currentTime = () => new Date().toISOString();
  const answers = {
    BootNotification: () => ({ ...accepted, interval: 60, currentTime: currentTime() }),
    Heartbeat: () => ({ currentTime: currentTime() }),
    Authorize: () => (client.protocol === "ocpp1.6" ? { idTagInfo: accepted } : { idTokenInfo: accepted }),
    StartTransaction: () => ({ transactionId: 7001, idTagInfo: accepted }),
    TransactionEvent: (params) => (params.idToken ? { idTokenInfo: accepted } : {}),
  };
  client.on("strictValidationFailure", ({ method, error }) => print({ method: "violation", params: `${method}: ${error.message}` }));
  client.handle(({ method, params }) => {
    print({ method, params });
    if (method === "StartTransaction" || params.eventType === "Started") setTimeout(raise, 50);
    return answers[method]?.(params) ?? {};
  });
});
server.listen(Number(process.argv[2]), "127.0.0.1").then(() => print({ method: "listening" }));
