/** The loop of either worker: it takes the page's calls, and answers them. */
import { VeilError, type WasmSource } from "veil-wasm/reader";
import { type Call, faultOf, send, type ToWorker } from "./protocol.js";

/** What one of the two workers is made of. */
export interface Service {
  /** That of the package's entry on which the operations run. */
  init(wasm: WasmSource): Promise<void>;
  operations: Record<string, (call: Call, ...args: never[]) => unknown>;
}

const cancellers = new Map<number, AbortController>();
// One operation at a time, so that the requests recorded during a search are that search's.
let queue = Promise.resolve();

async function perform(
  { init, operations }: Service,
  id: number,
  name: string,
  args: unknown[],
  signal: AbortSignal,
): Promise<void> {
  try {
    await init(new URL("veil.wasm", location.href));
    if (signal.aborted) throw new VeilError("ABORTED", "cancelled");
    const operation = operations[name] as (call: Call, ...args: unknown[]) => unknown;
    const call: Call = {
      signal,
      onProgress: (progress) => send({ type: "progress", id, progress }),
    };
    const value = await operation(call, ...args);
    send({ type: "done", id, value });
  } catch (error) {
    send({ type: "failed", id, ...faultOf(error) });
  } finally {
    cancellers.delete(id);
  }
}

export function serve(service: Service): void {
  addEventListener("message", ({ data }: MessageEvent<ToWorker>) => {
    if (data.type === "cancel") {
      cancellers.get(data.id)?.abort();
      return;
    }
    const canceller = new AbortController();
    cancellers.set(data.id, canceller);
    queue = queue.then(() =>
      perform(service, data.id, data.operation, data.args, canceller.signal),
    );
  });
}
