// The options that only a writer has.
import { badOption } from "../base/errors.js";
import { unknownOptions, type Warn } from "../base/option-names.js";
import type {
  Change,
  FileOptions,
  FormatOptions,
  HandleOptions,
  ShapeOptions,
} from "../types/database.js";
import { CALL, checkNames, objectTo, type OptionNames } from "./names.js";
import { pick } from "./options.js";

export function checkShape(options: ShapeOptions): ShapeOptions {
  const shape = pick(options, {
    qa: "a number",
    sa: "a number",
    fanout: "a whole number",
    placement: "a string",
    layout: "a string",
    maxLookupBytes: "a whole number",
  });
  const overlap = options?.overlap;
  if (overlap === undefined) return shape;
  if (overlap?.degree === undefined) throw badOption("overlap", "must be { degree, bytes? }");
  return {
    ...shape,
    overlap: pick(overlap, { degree: "a whole number", bytes: "a whole number" }),
  };
}

/** `checkNames` for a call that takes a shape, whose `overlap` has names of its own. */
export function checkShapeNames(names: OptionNames, options: ShapeOptions, warn: Warn): void {
  checkNames(names, options, warn);
  for (const unknown of unknownOptions("overlap", options?.overlap, ["degree", "bytes"]))
    objectTo(unknown, names.deletes ?? false, warn);
}

export function checkFormat(options: FormatOptions): FormatOptions {
  return pick(options, { formatVersion: "a whole number", compress: "true or false" });
}

export function checkFile(options: FileOptions): FileOptions {
  return pick(options, {
    format: "a string",
    delimiter: "one character",
    quote: "a string",
    encoding: "a string",
    sheet: "a name or a number",
    path: "a string",
    header: "true or false",
    skipLines: "a whole number",
    ragged: "true or false",
  });
}

/** `HandleOptions`, with their defaults. */
export interface Behaviour {
  maintenance: NonNullable<HandleOptions["maintenance"]>;
  offline: NonNullable<HandleOptions["offline"]>;
}

export function checkBehaviour(options: HandleOptions): Behaviour {
  const { maintenance = "auto", offline = false } = Object(options) as HandleOptions;
  if (!["auto", "rebuild", "manual"].includes(maintenance))
    throw badOption("maintenance", "must be auto, rebuild or manual");
  if (![true, false, "writes"].includes(offline))
    throw badOption("offline", 'must be true, false or "writes"');
  return { maintenance, offline };
}

const CHANGES = new Map([
  ["add", { fields: ["op", "key", "value"], deletes: false }],
  ["set", { fields: ["op", "key", "values"], deletes: true }],
  ["remove", { fields: ["op", "key", "value"], deletes: true }],
  ["insertRows", { fields: ["op", "rows"], deletes: false }],
  ["upsertRows", { fields: ["op", "rows"], deletes: true }],
  ["deleteRow", { fields: ["op", "id"], deletes: true }],
  ["deleteRows", { fields: ["op", "column", "value", "where"], deletes: true }],
]);

/** A batch deletes if any of its changes does. What is no change at all, the encoder refuses. */
export function checkBatchNames(changes: readonly Change[], options: unknown, warn: Warn): void {
  if (!Array.isArray(changes)) return;
  const deletes = changes.some((change: Change) => CHANGES.get(change?.op)?.deletes);
  checkNames({ call: "batch", takes: CALL, deletes }, options, warn);
  for (const change of changes as Change[]) {
    const fields = CHANGES.get(change?.op)?.fields;
    if (!fields) continue;
    for (const unknown of unknownOptions(`the change ${change.op}`, change, fields))
      objectTo(unknown, deletes, warn);
  }
}
