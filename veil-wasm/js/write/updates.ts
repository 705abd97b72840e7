// `updateRow` and `update`. The core reads, commits and starts over; this carries the app's function to it.
import { hex } from "../base/bytes.js";
import { badInput } from "../base/errors.js";
import type { Turns } from "../base/requests.js";
import { ByteWriter } from "../encoding/byte-writer.js";
import { encodeValues, rowsOf } from "../encoding/changes.js";
import { decodeValues, encodeKey, idText } from "../encoding/datums.js";
import { describe, isRecord } from "../encoding/json.js";
import { putRows } from "../encoding/row-writer.js";
import { decodeRows } from "../encoding/rows.js";
import type { Handle } from "../generated/full/veil_wasm.js";
import type { CallOptions, Key, Row, Value } from "../types/database.js";
import type { RowEdit, RowFields, RowId, ValuesEdit } from "../types/rows.js";
import type { WritingBridge } from "../wasm/writing-bridge.js";

/** From the encoded value that was read to the encoded edit, or `undefined` for none. */
type EncodedEdit = (current: Uint8Array) => Promise<Uint8Array | undefined>;
type Start = (handle: Handle, bridge: WritingBridge) => Promise<Uint8Array>;

interface Updater {
  readonly turns: Turns;
  update(subject: string, call: CallOptions, start: Start): Promise<Uint8Array>;
}

/** One handle's updates of the same row or key take turns, since they would only undo each other's reads. */
export class UpdateLines {
  readonly #lastOf = new Map<string, Promise<unknown>>();

  async run<T>(subject: string, update: () => Promise<T>): Promise<T> {
    const running = Promise.resolve(this.#lastOf.get(subject)).then(update);
    const ended = running.catch(() => undefined);
    this.#lastOf.set(subject, ended);
    await ended;
    if (this.#lastOf.get(subject) === ended) this.#lastOf.delete(subject);
    return running;
  }

  async idle(): Promise<void> {
    await Promise.all(this.#lastOf.values());
  }
}

/** The core takes what `edit` throws for "no edit", and the app gets it back as it was. */
async function rethrowing(
  { turns }: Updater,
  edit: EncodedEdit,
  update: (edit: EncodedEdit) => Promise<Uint8Array>,
): Promise<Uint8Array> {
  const thrown: unknown[] = [];
  const outcome = await update((current) =>
    turns.aside(() => edit(current)).catch((error: unknown) => void thrown.push(error)),
  );
  if (thrown.length > 0) throw thrown[0];
  return outcome;
}

function encodeFields(fields: RowFields): Uint8Array {
  if (!isRecord(fields))
    throw badInput(`the fields to change must be an object, not ${describe(fields)}`);
  return putRows(new ByteWriter(), rowsOf([fields as Row])).take();
}

function encodeRowEdit(edit: RowEdit): EncodedEdit {
  if (typeof edit !== "function") {
    const fields = encodeFields(edit);
    return async () => fields;
  }
  return async (current) => {
    const fields = await edit(decodeRows(current).rows[0] as Row);
    return fields === undefined ? undefined : encodeFields(fields);
  };
}

/** `idColumn` is the table's at the time of the call, which says what `id` means. */
export async function updateRow(
  session: Updater,
  { id, idColumn }: { id: RowId; idColumn: string | undefined },
  edit: RowEdit,
  call: CallOptions,
): Promise<Row | undefined> {
  const text = idText(id);
  const rows = await rethrowing(session, encodeRowEdit(edit), (encodedEdit) =>
    session.update(text, call, (handle, bridge) =>
      handle.updateRow(bridge, idColumn, text, encodedEdit),
    ),
  );
  return decodeRows(rows).rows[0];
}

export async function updateValues(
  session: Updater,
  key: Key,
  edit: ValuesEdit,
  call: CallOptions,
): Promise<Value[]> {
  if (typeof edit !== "function") throw badInput(`update takes a function, not ${describe(edit)}`);
  const encodedKey = encodeKey(key);
  const editValues: EncodedEdit = async (current) => {
    const values = await edit(decodeValues(current));
    return values === undefined ? undefined : encodeValues(values);
  };
  const values = await rethrowing(session, editValues, (encodedEdit) =>
    session.update(hex(encodedKey), call, (handle, bridge) =>
      handle.update(bridge, encodedKey, encodedEdit),
    ),
  );
  return decodeValues(values);
}
