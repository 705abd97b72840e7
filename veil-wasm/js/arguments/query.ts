// A search's query. A name that is not known is refused: passing it over would widen the answer.
import { wellFormed } from "../base/bytes.js";
import { badInput, badOption, VeilError } from "../base/errors.js";
import { unknownOptions } from "../base/option-names.js";
import { describe, isRecord } from "../encoding/json.js";
import type { SearchQuery } from "../types/search.js";
import { pick } from "./options.js";

const FIELDS = ["text", "where", "orderBy", "descending", "after", "pages"];
const OPERATORS = ["gt", "gte", "lt", "lte", "startsWith"];

interface Condition {
  column: string;
  /** Without one, the column must equal the operand. */
  operator: string | undefined;
  operand: string;
  isNumber: boolean;
}

/** src/read/search.rs is the other side. */
interface CheckedQuery {
  text: string;
  conditions: Condition[];
  orderBy: string | undefined;
  descending: boolean;
  after: string | undefined;
  pages: number;
}

export function checkQuery(given: string | SearchQuery): CheckedQuery {
  if (typeof given !== "string" && !isRecord(given))
    throw badInput(`search takes a text or an object, not ${describe(given)}`);
  const query: SearchQuery = typeof given === "string" ? { text: given } : given;
  const [unknown] = unknownOptions("a query", query, FIELDS);
  if (unknown) throw new VeilError("BAD_INPUT", unknown.message, { option: unknown.name });
  const {
    text = "",
    orderBy,
    descending = false,
    after,
    pages = 1,
  } = pick(query, {
    text: "a string",
    orderBy: "a string",
    descending: "true or false",
    after: "a string",
    pages: "a whole number",
  });
  const conditions = conditionsOf(query.where);
  return { text: wellFormed(text, "the search"), conditions, orderBy, descending, after, pages };
}

/** In a set order, so that a cursor fits its query however the objects were put together. */
function conditionsOf(where: unknown = {}): Condition[] {
  if (!isRecord(where)) throw badOption("where", 'must be an object, as in { city: "Oslo" }');
  const columns = Object.keys(where).sort();
  return columns.flatMap((column) => conditionsOn(column, where[column]));
}

function conditionsOn(column: string, wanted: unknown): Condition[] {
  if (wanted === undefined) return [];
  if (!isRecord(wanted)) return [condition(column, undefined, wanted)];
  const [unknown] = unknownOptions(`the condition on "${column}"`, wanted, OPERATORS);
  if (unknown) throw new VeilError("BAD_INPUT", unknown.message, { option: "where" });
  const operators = OPERATORS.filter((operator) => wanted[operator] !== undefined);
  return operators.map((operator) => condition(column, operator, wanted[operator]));
}

function condition(column: string, operator: string | undefined, value: unknown): Condition {
  const isNumber = typeof value === "bigint" || Number.isFinite(value);
  const operand = isNumber ? String(value) : textOf(column, value);
  return { column, operator, operand, isNumber };
}

function textOf(column: string, value: unknown): string {
  if (value === null) return "";
  if (typeof value === "string" || typeof value === "boolean")
    return wellFormed(String(value), `the condition on "${column}"`);
  if (!isDate(value))
    throw badOption("where", `cannot compare "${column}" with ${describe(value)}`);
  if (Number.isNaN(value.getTime()))
    throw badOption("where", `cannot compare "${column}" with an invalid Date`);
  return value.toISOString();
}

/** Also true of a date from another realm, such as a frame. */
function isDate(value: unknown): value is Date {
  return Object.prototype.toString.call(value) === "[object Date]";
}
