/** The command line of `veil-site`. */
import { statSync } from "node:fs";
import { parseArgs } from "node:util";
import { type FileOptions, type IndexKind, VeilError } from "veil-wasm";

export const USAGE = `Usage: veil-site DB_FOLDER
       veil-site FILE DB_FOLDER [OPTIONS]

Makes DB_FOLDER a private search site, which works on any static host.

With FILE (CSV, JSON, JSON Lines or a workbook) it encrypts the rows into the folder. If the
folder holds a table already, its rows are replaced; its passphrases and searched columns stay.
The passphrase is asked for, or taken from VEIL_PASSPHRASE.

Either way it puts a read-only search page (index.html and veil-page/) beside the database, or
updates it. It replaces only files that it wrote and that have not been edited since.

Options:
  --title TEXT           the page's heading, which anyone can read
  --search COLUMN,...    the columns whose words are searched; all of them by default
  --index COLUMN[:KIND]  a column to look up whole answers by: exact, text, words or prefix
  --key-file FILE        a key of 64 hex digits, in place of a passphrase
  --no-compress          for a table to which others can add rows
  --overwrite            start afresh: only this secret will open the site

How to read FILE, where it is not detected:
  --format csv|json|jsonl   --delimiter CHARACTER   --quote double|backslash|none
  --encoding NAME   --header   --no-header   --skip-lines N   --ragged   --sheet NAME
  --json-path PATH

Examples:
  veil-site members.csv site
  veil-site members.csv site --search name,city`;

const OPTIONS = {
  help: { type: "boolean", short: "h" },
  title: { type: "string" },
  search: { type: "string", multiple: true },
  index: { type: "string", multiple: true },
  "key-file": { type: "string" },
  "no-compress": { type: "boolean" },
  overwrite: { type: "boolean" },
  format: { type: "string" },
  delimiter: { type: "string" },
  quote: { type: "string" },
  encoding: { type: "string" },
  header: { type: "boolean" },
  "no-header": { type: "boolean" },
  "skip-lines": { type: "string" },
  ragged: { type: "boolean" },
  sheet: { type: "string" },
  "json-path": { type: "string" },
} as const;

/** The package's options whose flags are not simply their names. */
const FLAGS = new Map([
  ["skipLines", "--skip-lines"],
  ["header", "--header or --no-header"],
  ["path", "--json-path"],
]);

const INDEX_KINDS: IndexKind[] = ["exact", "text", "words", "prefix"];

/** What a table is searched by. What is left out, the command line did not name. */
export interface Indexing {
  search?: string[] | true;
  index?: Record<string, IndexKind>;
}

/** A file to publish, and how. */
export interface Input {
  path: string;
  title: string | undefined;
  file: FileOptions;
  indexing: Indexing;
  keyFile: string | undefined;
  compress: false | undefined;
  overwrite: boolean;
}

export class UsageError extends Error {}

const parse = () => parseArgs({ options: OPTIONS, allowPositionals: true });
type Values = ReturnType<typeof parse>["values"];

export function readCommandLine(): "help" | { folder: string; input?: Input } {
  const { values, positionals } = parse();
  const [first, second] = positionals;
  if (values.help) return "help";
  if (first === undefined || positionals.length > 2) throw new UsageError();
  if (second === undefined) {
    const [flag] = Object.keys(values);
    if (flag) throw new Error(`--${flag} needs a file: veil-site FILE DB_FOLDER`);
    return { folder: first };
  }
  if (!statSync(first, { throwIfNoEntry: false })?.isFile())
    throw new UsageError(`${first} is not a file`);
  const input: Input = {
    path: first,
    title: values.title,
    file: fileOptionsOf(values),
    indexing: indexingOf(values),
    keyFile: values["key-file"],
    compress: values["no-compress"] ? false : undefined,
    overwrite: values.overwrite === true,
  };
  return { folder: second, input };
}

/** The package checks the values. */
function fileOptionsOf(values: Values): FileOptions {
  const { format, delimiter, quote, encoding, ragged, sheet } = values;
  const skipLines = values["skip-lines"];
  return {
    format,
    delimiter: delimiter === "\\t" || delimiter === "tab" ? "\t" : delimiter,
    quote,
    encoding,
    header: values["no-header"] ? false : values.header,
    skipLines: skipLines === undefined ? undefined : Number(skipLines),
    ragged,
    sheet,
    path: values["json-path"],
  } as FileOptions;
}

function indexingOf({ search, index }: Values): Indexing {
  const columns = search?.flatMap((list) => list.split(","));
  return {
    ...(columns && { search: columns.includes("*") || columns }),
    ...(index && { index: Object.fromEntries(index.map(columnAndKind)) }),
  };
}

/** A column's own name may hold a colon. */
function columnAndKind(given: string): [string, IndexKind] {
  const kind = INDEX_KINDS.find((name) => given.endsWith(`:${name}`));
  return kind ? [given.slice(0, -kind.length - 1), kind] : [given, "exact"];
}

/** The error's message, and the flag that would settle it. */
export function wordedForFlags(error: unknown): string {
  if (!(error instanceof VeilError)) return error instanceof Error ? error.message : String(error);
  const { message, option = "", code } = error;
  const flag = FLAGS.get(option) ?? (Object.hasOwn(OPTIONS, option) ? `--${option}` : undefined);
  return flag ? `${message} (see ${flag}) [${code}]` : `${message} [${code}]`;
}
