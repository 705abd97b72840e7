// Which options each call takes, and what becomes of the others.
import { VeilError } from "../base/errors.js";
import { unknownOptions, type UnknownOption, type Warn } from "../base/option-names.js";
import { describe } from "../encoding/json.js";

export const CALL = ["signal", "onProgress"];
export const SECRET = ["passphrase", "key", "passkey"];
export const HANDLE = ["maintenance", "offline", "cache", "onWarning"];
export const FILE = [
  "format",
  "delimiter",
  "quote",
  "encoding",
  "sheet",
  "path",
  "header",
  "skipLines",
  "ragged",
];
export const SHAPE = ["qa", "sa", "fanout", "placement", "overlap", "layout", "maxLookupBytes"];
export const FORMAT = ["formatVersion", "compress"];
/** Any of these makes a table. */
export const TABLE = ["id", "index", "search", "sort", "placeRows"];

/** Apps keep the options of `create` and `open` in one object, and pass it to other calls too. */
const PASSED_ALONG = new Set([
  ...CALL,
  ...SECRET,
  ...HANDLE,
  ...FILE,
  ...SHAPE,
  ...FORMAT,
  ...TABLE,
  "overwrite",
  "acceptRollback",
  "remembered",
  "passkeyOnly",
]);

/** What one call makes of the names in its options. */
export interface OptionNames {
  call: string;
  takes: readonly string[];
  /** Names that are passed along, but that a caller could expect to have an effect here. */
  misleading?: readonly string[];
  /** Names that are passed along, but that here are far likelier to be a field put in the wrong place. */
  misplaced?: readonly string[];
  /** The call deletes, and might delete more than was meant if it passed an option over. */
  deletes?: boolean;
}

export function checkNames(names: OptionNames, options: unknown, warn: Warn): void {
  if (options === undefined || options === null) return;
  const { call, takes, misleading = [], misplaced = [], deletes = false } = names;
  if (typeof options !== "object") {
    const message = `the options of ${call} must be an object, not ${describe(options)}`;
    if (deletes) throw new VeilError("BAD_INPUT", message);
    warn(message);
  }
  for (const unknown of unknownOptions(call, options, takes)) {
    const isPassedAlong = PASSED_ALONG.has(unknown.name) && !misplaced.includes(unknown.name);
    if (!isPassedAlong) objectTo(unknown, deletes, warn);
    else if (misleading.includes(unknown.name)) warn(`${unknown.name} has no effect on ${call}`);
  }
}

/** Refuses an unknown option of a call that deletes, and warns of any other. */
export function objectTo({ name, message }: UnknownOption, deletes: boolean, warn: Warn): void {
  if (deletes)
    throw new VeilError("BAD_INPUT", `nothing was changed: ${message}`, { option: name });
  warn(message);
}
