import { once } from "node:events";
import { Worker } from "node:worker_threads";
import type { Thread } from "./connection.js";
import { threadSource } from "./thread-source.js";

const AS_IN_A_BROWSER = 'const self = require("node:worker_threads").parentPort;';

export async function startNodeThread(): Promise<Thread> {
  // The process's own flags could make a module of the text, or load the app's hooks again.
  const worker = new Worker(AS_IN_A_BROWSER + threadSource, { eval: true, execArgv: [] });
  await once(worker, "message");
  return {
    post: (message) => worker.postMessage(message),
    listen: (receive) => worker.on("message", receive),
    onEnd: (listener) => worker.on("error", listener),
    setNeeded: (isNeeded) => (isNeeded ? worker.ref() : worker.unref()),
  };
}
