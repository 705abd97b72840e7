import { VeilError } from "../base/errors.js";
import type { Thread } from "./connection.js";

/** Vite and webpack recognise exactly this expression, and put the file in the app's bundle. */
function fromFile(): Worker {
  return new Worker(new URL("./worker-thread.js", import.meta.url), { type: "module" });
}

/** Resolves once the worker's script runs. */
function started(worker: Worker): Promise<Worker> {
  return new Promise((resolve, reject) => {
    worker.addEventListener("message", () => resolve(worker), { once: true });
    worker.addEventListener("error", reject, { once: true });
  });
}

/** For a bundler that leaves the file behind, and for a package that comes from another origin. */
async function fromText(): Promise<Worker> {
  const { threadSource } = await import("./thread-source.js");
  const url = URL.createObjectURL(new Blob([threadSource], { type: "text/javascript" }));
  try {
    return await started(new Worker(url));
  } finally {
    URL.revokeObjectURL(url);
  }
}

async function startWorker(): Promise<Worker> {
  try {
    return await started(fromFile());
  } catch {
    return fromText();
  }
}

export async function startBrowserThread(): Promise<Thread> {
  const worker = await startWorker().catch((cause: unknown) => {
    const advice =
      "worker-thread.js must be served beside the script that imports veil-wasm/worker, " +
      "or else a Content Security Policy must allow blob: in worker-src";
    throw new VeilError("UNSUPPORTED", `the worker could not be started: ${advice}`, { cause });
  });
  return {
    post: (message) => worker.postMessage(message),
    listen: (receive) => worker.addEventListener("message", ({ data }) => receive(data)),
  };
}
