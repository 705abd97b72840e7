import { badInput, VeilError } from "../base/errors.js";
import type { Json } from "../types/database.js";

export const MAX_DEPTH = 100;

/**
 * JSON text for a value, like `JSON.stringify`, but it writes a `bigint` as its digits and throws
 * `BAD_INPUT` for what would not come back as it went in, such as `NaN`, a `Date` or a `Map`.
 */
export function stringifyJson(value: Json): string {
  return stringify(value, 0);
}

function stringify(value: unknown, depth: number): string {
  if (typeof value === "string" || typeof value === "boolean" || value === null)
    return JSON.stringify(value);
  if (typeof value === "bigint") return String(value);
  if (typeof value === "number" && Number.isFinite(value)) {
    if (Object.is(value, -0)) return "-0";
    // Written as plain digits, it would come back as a bigint.
    return Math.abs(value) > Number.MAX_SAFE_INTEGER ? value.toExponential() : String(value);
  }
  if (depth >= MAX_DEPTH) throw tooDeep();
  if (Array.isArray(value))
    return `[${Array.from(value, (item) => stringify(item, depth + 1)).join()}]`;
  if (!isRecord(value)) throw badInput(`${describe(value)} is not a JSON value`);
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  const texts = members.map(
    ([name, member]) => `${JSON.stringify(name)}:${stringify(member, depth + 1)}`,
  );
  return `{${texts.join()}}`;
}

export const tooDeep = (): VeilError =>
  new VeilError("TOO_LARGE", `JSON is nested more than ${MAX_DEPTH} deep, or holds itself`);

export const tagOf = (value: unknown): string => Object.prototype.toString.call(value).slice(8, -1);

/** An instance with `toJSON` is none: its data may be in fields that cannot be listed. */
export function isRecord(value: unknown): value is Record<string, unknown> {
  return (
    typeof value === "object" &&
    value !== null &&
    (value.constructor === Object || (tagOf(value) === "Object" && !("toJSON" in value)))
  );
}

/** A value's type, for messages. Never its contents, which may be private. */
export function describe(value: unknown): string {
  const isSpecial =
    value === undefined || value === null || (typeof value === "number" && !Number.isFinite(value));
  return isSpecial ? String(value) : `a value of type ${tagOf(value)}`;
}

/** Also matches inside strings, which only costs the slower path. */
const MAY_HOLD_BIG_INTEGER = /(?:^|[:,[\s])-?\d{16}/;
const TOKEN = /"|-?\d[\d.eE+-]*/g;

/** `JSON.parse`, but integers that a `number` would round become `bigint`s. */
export function parseJson(text: string): Json {
  if (!MAY_HOLD_BIG_INTEGER.test(text)) return JSON.parse(text) as Json;
  // Such integers are swapped for strings with a mark that no data can have guessed.
  const mark = crypto.getRandomValues(new Uint32Array(4)).join();
  let marked = "";
  let copied = 0;
  TOKEN.lastIndex = 0;
  for (let token = TOKEN.exec(text); token; token = TOKEN.exec(text)) {
    if (token[0] === '"') TOKEN.lastIndex = endOfString(text, TOKEN.lastIndex);
    else if (/^-?\d+$/.test(token[0]) && !Number.isSafeInteger(Number(token[0]))) {
      marked += `${text.slice(copied, token.index)}"${mark}${token[0]}"`;
      copied = TOKEN.lastIndex;
    }
  }
  const revive = (_: string, value: unknown) =>
    typeof value === "string" && value.startsWith(mark) ? BigInt(value.slice(mark.length)) : value;
  return JSON.parse(marked + text.slice(copied), copied > 0 ? revive : undefined) as Json;
}

/** A loop, because a pattern for strings overflows the stack on long ones. */
function endOfString(text: string, at: number): number {
  while (at < text.length && text[at] !== '"') at += text[at] === "\\" ? 2 : 1;
  return at + 1;
}
