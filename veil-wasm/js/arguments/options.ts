// Checks the types of options; the Wasm checks their ranges.
import { wellFormed } from "../base/bytes.js";
import { badInput } from "../base/errors.js";
import { isRecord } from "../encoding/json.js";
import type { Store } from "../types/store.js";
import type { FileOptions, HandleOptions, ShapeOptions, TableOptions } from "../types/database.js";

const TYPES = {
  "a number": (value: unknown) => typeof value === "number",
  "a whole number": (value: unknown) => Number.isInteger(value) && (value as number) >= 0,
  "a string": (value: unknown) => typeof value === "string",
  "one character": (value: unknown) => typeof value === "string" && value.length === 1,
  "true or false": (value: unknown) => typeof value === "boolean",
  "an array": Array.isArray,
  "a function": (value: unknown) => typeof value === "function",
};

/** The named options alone, each of its type or undefined. */
export function pick<T extends object, K extends keyof T & string>(
  options: T,
  types: Record<K, keyof typeof TYPES>,
): Pick<T, K> {
  const picked = {} as Pick<T, K>;
  for (const name of Object.keys(types) as K[]) {
    const value = (picked[name] = (Object(options) as T)[name]);
    if (value !== undefined && !TYPES[types[name]](value))
      throw badInput(`${name} must be ${types[name]}`);
  }
  return picked;
}

export function checkShape(options: ShapeOptions): object {
  const { overlap } = Object(options) as ShapeOptions;
  if (overlap !== undefined && overlap?.degree === undefined)
    throw badInput("overlap must be { degree, bytes? }");
  const { degree, bytes } = pick(overlap ?? { degree: undefined, bytes: undefined }, {
    degree: "a whole number",
    bytes: "a whole number",
  });
  const shape = pick(options, {
    qa: "a number",
    sa: "a number",
    fanout: "a whole number",
    placement: "a string",
    layout: "a string",
    maxLookupBytes: "a whole number",
  });
  return { ...shape, overlapDegree: degree, overlapBytes: bytes };
}

export function checkFile(options: FileOptions): FileOptions {
  return pick(options, {
    format: "a string",
    delimiter: "one character",
    encoding: "a string",
    header: "true or false",
    skipLines: "a whole number",
    ragged: "true or false",
  });
}

export function checkIndex(options: Partial<TableOptions>): { columns: string[]; kinds: string[] } {
  const { index } = Object(options) as TableOptions;
  if (!isRecord(index) || Object.keys(index).length === 0) {
    throw badInput('index must name the columns to search by, as in { city: "text" }');
  }
  return {
    columns: Object.keys(index).map((column) => wellFormed(column, "a column's name")),
    kinds: Object.values(index).map((kind) => wellFormed(kind, "the kind of an index")),
  };
}

export type Behaviour = { [Name in keyof HandleOptions]-?: NonNullable<HandleOptions[Name]> };

export function checkHandle(options: HandleOptions): Behaviour {
  const { maintenance = "auto", offline = false } = Object(options) as HandleOptions;
  if (!["auto", "rebuild", "manual"].includes(maintenance))
    throw badInput("maintenance must be auto, rebuild or manual");
  if (![true, false, "writes"].includes(offline))
    throw badInput('offline must be true, false or "writes"');
  return { maintenance, offline, onWarning: warner(options) };
}

/** A listener that throws must not break the work it was told about. */
export function warner(options: Pick<HandleOptions, "onWarning">): (message: string) => void {
  const { onWarning = (message: string) => console.warn(`Veil: ${message}`) } = pick(options, {
    onWarning: "a function",
  });
  return (message) => {
    try {
      onWarning(message);
    } catch (error) {
      console.error(error);
    }
  };
}

export function checkStore(store: Store): Store {
  if (typeof store?.get !== "function")
    throw badInput("the first argument must be a store, such as httpStore(url)");
  return store;
}
