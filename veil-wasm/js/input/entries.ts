import { badInput } from "../base/errors.js";
import { ByteWriter } from "../encoding/byte-writer.js";
import { putEntry } from "../encoding/changes.js";
import type { CallOptions, Entry, Source } from "../types/database.js";
import { Pace } from "./pace.js";
import { BATCH_BYTES, numbered, visitAll } from "./sources.js";

/** Reads a multimap's source. `take` gets each encoded batch, and the count of entries so far. */
export async function readEntries(
  source: Source<Entry>,
  call: CallOptions,
  take: (batch: Uint8Array, count: number) => void,
): Promise<void> {
  const pace = new Pace(call);
  const batch = new ByteWriter();
  let count = 0;
  const passBatch = () => {
    pace.advance(batch.length);
    take(batch.take(), count);
  };
  await visitAll(source, pace, (entry) => {
    count += 1;
    numbered("entry", count, () => {
      if (!Array.isArray(entry) || entry.length !== 2)
        throw badInput("an entry is a [key, value] pair");
      putEntry(batch, entry[0], entry[1]);
    });
    if (batch.length >= BATCH_BYTES) passBatch();
  });
  passBatch();
}
