// A central system that does nothing, on ocpp-rpc in strict mode.
const { RPCServer } = require("ocpp-rpc");

const server = new RPCServer({ protocols: ["ocpp1.6"], strictMode: true, pingIntervalMs: 3600000 });
server.on("client", (client) => {
  client.handle("BootNotification", () => ({ status: "Accepted", interval: 60, currentTime: new Date().toISOString() }));
  client.handle("StartTransaction", () => ({ transactionId: 1, idTagInfo: { status: "Accepted" } }));
  client.handle("StatusNotification", () => ({}));
  client.handle("MeterValues", () => ({}));
});
server.listen(Number(process.argv[2]), "127.0.0.1");
