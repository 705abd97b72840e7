// The whole database, a batch at a time.
import { decodeEntries } from "../encoding/datums.js";
import { decodeRows } from "../encoding/rows.js";
import type { CallOptions, Entry, Row } from "../types/database.js";
import { release } from "../wasm/instance.js";
import type { Session } from "./session.js";

type Batches = AsyncGenerator<Entry[] | Row[], void, undefined>;

/** An `Export` or a `Scan` of the Wasm. */
interface BatchSource {
  isTable(): boolean;
  free(): void;
}

/** `next` gives an empty batch at the end. */
async function* drain(source: BatchSource, next: () => Promise<Uint8Array>): Batches {
  try {
    for (let batch = await next(); batch.length > 0; batch = await next())
      yield source.isTable() ? decodeRows(batch).rows : decodeEntries(batch);
  } finally {
    release(source);
  }
}

export async function* inOrder(session: Session, call: CallOptions): Batches {
  const exported = await session.read(call, (handle, bridge) => handle.export(bridge));
  yield* drain(exported, () => session.wasm.read(() => Promise.resolve(exported.nextBatch())));
}

/** Each batch is a call of its own, so that `close` ends the scan and need not wait for all of it. */
export async function* asTheyArrive(session: Session, call: CallOptions): Batches {
  const scan = session.handle.scan(session.bridge(call));
  yield* drain(scan, () => session.read(call, () => scan.nextBatch()));
}
