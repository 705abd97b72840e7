// `veil-wasm/worker` in Node.
import { startNodeThread } from "./worker/node-thread.js";
import { Connection } from "./worker/connection.js";

Connection.startThread = startNodeThread;

export * from "./common.js";
export { Veil } from "./worker/veil.js";
