// An asktell worker made from the .proto alone: the model for a client in any language.
// ../../docs/protocol.md explains each step.
const { randomUUID } = require("node:crypto");
const { readFileSync } = require("node:fs");
const { hostname } = require("node:os");
const path = require("node:path");
const { setTimeout: sleep } = require("node:timers/promises");
const grpc = require("@grpc/grpc-js");
const loader = require("@grpc/proto-loader");

const { ASKTELL_PROTO, ASKTELL_TOKEN, ASKTELL_CA_FILE } = process.env;
const PROTO = ASKTELL_PROTO ?? path.join(__dirname, "../../protos/asktell/v1/optimizer.proto");
// Without keepCase the loader drops snake_case keys, and without longs it rounds 64-bit ids.
const definition = loader.loadSync(PROTO, { keepCase: true, longs: String, enums: String, defaults: true });
const { OptimizerService } = grpc.loadPackageDefinition(definition).asktell.v1;

function isPassing({ code, metadata }) {
  const { UNAVAILABLE, DEADLINE_EXCEEDED, CANCELLED, UNKNOWN, INTERNAL } = grpc.status;
  const fromServer = metadata?.get("asktell-error").length;
  return [UNAVAILABLE, DEADLINE_EXCEEDED, CANCELLED, ...(fromServer ? [] : [UNKNOWN, INTERNAL])].includes(code);
}

function connect(address) {
  if (ASKTELL_TOKEN && !ASKTELL_CA_FILE && !/^(localhost|\[::1\]|127(\.\d+){3}):\d+$/.test(address))
    throw new Error(`the token would travel to ${address} unencrypted; set ASKTELL_CA_FILE`);
  const { createSsl, createInsecure } = grpc.credentials;
  const credentials = ASKTELL_CA_FILE ? createSsl(readFileSync(ASKTELL_CA_FILE)) : createInsecure();
  const client = new OptimizerService(address, credentials, { "grpc.max_reconnect_backoff_ms": 2000 });
  const metadata = new grpc.Metadata();
  if (ASKTELL_TOKEN) metadata.set("authorization", `Bearer ${ASKTELL_TOKEN.trim()}`);

  // The request is repeated unchanged, so its request id makes the repeat harmless.
  async function call(method, request, patience = 600) {
    for (let pause = 50, giveUp = Date.now() + 1000 * patience; ; pause = Math.min(2 * pause, 5000)) {
      const [error, response] = await new Promise((resolve) =>
        client[method](request, metadata, { deadline: Date.now() + 60_000 }, (...answer) => resolve(answer)),
      );
      if (!error) return response;
      if (!isPassing(error) || Date.now() >= giveUp) throw error;
      await sleep(pause * (0.5 + Math.random() / 2));
    }
  }
  return { call, close: () => client.close() };
}

// Evaluates until the study is done. `evaluate` takes the variables by name and returns the outputs by name.
// An exception fails that candidate. If it runs for long it must be async, or no heartbeat can be sent.
async function work(address, name, evaluate, lease = 30) {
  const { call, close } = connect(address);
  try {
    const { uid, problem } = (await call("GetStudy", { study: name }, 30)).study;
    const study = { study: name, study_uid: uid };
    const change = () => ({ ...study, worker: `${hostname()}:${process.pid}`, request_id: randomUUID() });
    for (;;) {
      const { state, ids, x } = await call("Ask", { ...change(), count: 1, lease_seconds: lease });
      if (state === "ASK_STATE_DONE") return;
      if (state === "ASK_STATE_WAIT") {
        await sleep(500);
        continue;
      }
      const params = problem.variables.map(({ name, choices }, i) => [name, choices?.values[x[i]]?.text ?? x[i]]);
      const heartbeats = setInterval(() => call("Heartbeat", { ...study, ids }, 0).catch(() => {}), 250 * lease);
      try {
        const news = await (async () => evaluate(Object.fromEntries(params)))().then(
          (outputs) => ({ ids, outputs: inOrder(problem, outputs) }),
          (error) => ({ failures: [{ id: ids[0], reason: String(error?.stack ?? error) }] }),
        );
        await call("Tell", { ...change(), ...news });
      } catch (error) {
        await call("Tell", { ...change(), released_ids: ids }, 0).catch(() => {});
        throw error;
      } finally {
        clearInterval(heartbeats);
      }
    }
  } finally {
    close();
  }
}

function inOrder({ objectives, constraints }, outputs) {
  const pick = ({ name }) => {
    if (typeof outputs?.[name] !== "number") throw new Error(`the output '${name}' is missing or not a number`);
    return outputs[name];
  };
  return { objectives: objectives.map(pick), constraints: constraints.map(pick) };
}

module.exports = { work };
