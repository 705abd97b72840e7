/** Settings that suit a table with no thought. The package's planner says what each column holds. */
import { type FileOptions, type Row, type SortKind, Veil, VeilError } from "veil-wasm/slim";
import { hasCode } from "../lib/failure.js";
import { type ColumnSetup, type Setup, tableOptionsOf, withColumn } from "../lib/setup.js";
import { fieldOf, textOf } from "./cells.js";
import type { Call } from "./protocol.js";

/** A column whose dates or numbers can be read in two ways. Its `sort` is a guess. */
export interface Doubt {
  column: string;
  example: string;
}

export interface Proposal {
  setup: Setup;
  doubts: Doubt[];
}

export const SAMPLE_ROWS = 5000;
const ROWS_FOR_TYPE = 300;
const MAX_SORTS = 64;
const ID_NAME = /(^|[^a-z])(id|no|nr|number|code|key|sku|ref|e-?mail)([^a-z]|$)/i;
/** Such as a postcode or a phone number, which people search for as they do for a word. */
const CODE = /^\+?\d[\d ]{3,}$/;
const TRIAL = { compress: false, onWarning: () => {} };

/** The way of writing that this device's language uses. */
function usualHere(broad: "date" | "number"): SortKind {
  if (broad === "number")
    return (1.5).toLocaleString().includes(",") ? "number:comma" : "number:point";
  const parts = new Intl.DateTimeFormat().formatToParts().map(({ type }) => type);
  return parts.indexOf("day") < parts.indexOf("month") ? "date:dmy" : "date:mdy";
}

/** The planner's refusal of a column that can be read in two ways, taken apart. */
function doubtIn(error: unknown, names: string[]) {
  if (!(error instanceof VeilError)) return undefined;
  const { message } = error;
  const column = names.find((name) => message.startsWith(`in column "${name}", `));
  const broad = /sort it as "(date|number):/.exec(message)?.[1] as "date" | "number" | undefined;
  if (column === undefined || !broad) return undefined;
  const example = /"([^"]*)" may /.exec(message)?.[1] ?? "";
  return { column, broad, example };
}

async function typeOf({ signal }: Call, sample: Row[], column: string) {
  const filled = sample.filter((row) => textOf(row, column).trim()).slice(0, ROWS_FOR_TYPE);
  if (filled.length === 0) return undefined;
  const values = filled.map((row) => ({ value: fieldOf(row, column) ?? null }));
  try {
    const { sort } = await Veil.plan(values, { sort: { value: "auto" }, signal, ...TRIAL });
    return (["date", "number"] as const).find((broad) => sort[0]?.kind.startsWith(broad));
  } catch (error) {
    if (hasCode(error, "ABORTED")) throw error;
    return doubtIn(error, ["value"])?.broad;
  }
}

/** Names are no ids, though they may happen to differ: two people can share one. */
function idAmong(columns: string[], sample: Row[]): string | undefined {
  const valuesOf = (column: string) => sample.map((row) => textOf(row, column));
  const isUnique = (column: string) => {
    const values = valuesOf(column);
    return values.every((value) => value.trim()) && new Set(values).size === values.length;
  };
  const isNamedSo = (column: string) => ID_NAME.test(column.replace(/([a-z])([A-Z])/g, "$1 $2"));
  const holdsCodes = (column: string) =>
    valuesOf(column).every((value) => /^[A-Z\d-]+$/.test(value));
  const candidates = [...columns.filter(isNamedSo), ...columns.slice(0, 1).filter(holdsCodes)];
  return sample.length > 0 ? candidates.find(isUnique) : undefined;
}

async function fromSample(call: Call, columns: string[], sample: Row[]): Promise<Setup> {
  // On the host a row is stored once for each word, so amounts and dates are left to the filters.
  const isLarge = sample.length >= SAMPLE_ROWS;
  const described: ColumnSetup[] = [];
  for (const name of columns) {
    const sort = described.length < MAX_SORTS ? await typeOf(call, sample, name) : undefined;
    const holdsCodes = sample.every((row) => CODE.test(textOf(row, name) || "0000"));
    described.push({ name, isSearched: !isLarge || !sort || holdsCodes, sort, index: undefined });
  }
  return { columns: described, id: idAmong(columns, sample) };
}

/** Tries the id and the sorts on every row. Faults of other kinds are left for the plan to report. */
export async function propose(
  call: Call,
  source: Blob | Row[],
  options: FileOptions,
  { columns, rows }: { columns: string[]; rows: Row[] },
): Promise<Proposal> {
  let setup = await fromSample(call, columns, rows.slice(0, SAMPLE_ROWS));
  const doubts: Doubt[] = [];
  const trial = (tried: Setup) => {
    const { id, sort } = tableOptionsOf(tried);
    return Veil.plan(source, { ...options, ...call, ...TRIAL, id, sort, placeRows: "local" });
  };
  while (setup.id !== undefined || setup.columns.some(({ sort }) => sort)) {
    try {
      await trial(setup);
      break;
    } catch (error) {
      if (hasCode(error, "ABORTED")) throw error;
      const doubt = doubtIn(error, columns);
      if (doubt && !doubts.some(({ column }) => column === doubt.column)) {
        setup = withColumn(setup, doubt.column, { sort: usualHere(doubt.broad) });
        doubts.push(doubt);
      } else if (hasCode(error, "BAD_INPUT") && setup.id !== undefined) {
        setup = { ...setup, id: undefined };
      } else {
        break;
      }
    }
  }
  return { setup, doubts };
}
