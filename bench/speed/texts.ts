// Real tables of text, from Debian's packages.
import { readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { WORK } from "./places.js";
import { Veil } from "./subject.js";
import { program } from "./support.js";

export type TextRow = Record<string, string>;

export interface TextTable {
  name: string;
  /** As Pagefind names it. */
  language: string;
  searched: string[];
  rows: TextRow[];
}

const PARTS_OF_SPEECH = ["noun", "verb", "adj", "adv"];
/** The dictionary is thinned to this share of its entries, which spares Pagefind several minutes. */
const GERMAN_STRIDE = 5;

const linesIn = (path: string): string[] => readFileSync(path, "utf8").trimEnd().split("\n");

/** A line is: offset, file, part of speech, a count in hex, that many words each with a number, and after `|` the gloss. */
function synsetOf(line: string): TextRow {
  const bar = line.indexOf("|");
  const [, , , countInHex, ...rest] = line.slice(0, bar).split(" ");
  const length = Number.parseInt(String(countInHex), 16);
  const words = Array.from({ length }, (_, index) => rest[2 * index]);
  return { words: words.join(", ").replaceAll("_", " "), gloss: line.slice(bar + 1).trim() };
}

export async function wordNet(): Promise<TextTable> {
  const folder = dirname(await program("wordnet-base"));
  const lines = PARTS_OF_SPEECH.flatMap((part) => linesIn(join(folder, `data.${part}`)));
  // The licence's lines are indented.
  const rows = lines.filter((line) => !line.startsWith(" ")).map(synsetOf);
  return { name: "WordNet", language: "en", searched: ["gloss"], rows };
}

export async function germanDictionary(): Promise<TextTable> {
  const lines = linesIn(await program("trans-de-en")).filter((line) => !line.startsWith("#"));
  const chosen = lines.filter((_, index) => index % GERMAN_STRIDE === 0);
  const rows = chosen.map((line) => {
    const [german = "", english = ""] = line.split(" :: ");
    return { german, english };
  });
  return { name: "German", language: "de", searched: ["german"], rows };
}

export async function deviceMakers(): Promise<TextTable> {
  const file = readFileSync(await program("ieee-data"));
  const { rows } = await Veil.preview(file, { rows: file.length });
  const searched = ["Organization Name", "Organization Address"];
  return { name: "IEEE", language: "en", searched, rows: rows as TextRow[] };
}

export const scaled = (table: TextTable, scale: number): TextTable => ({
  ...table,
  rows: table.rows.slice(0, Math.ceil(table.rows.length * scale)),
});

export const searchedText = ({ searched }: TextTable, row: TextRow): string =>
  searched.map((column) => row[column]).join(" ");

const csvField = (text: string): string =>
  /[",\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;

export function writeCsv(rows: TextRow[]): { path: string; bytes: number } {
  const records = [Object.keys(rows[0] ?? {}), ...rows.map((row) => Object.values(row))];
  const text = records.map((fields) => `${fields.map(csvField).join(",")}\n`).join("");
  const path = join(WORK, `${rows.length}.csv`);
  writeFileSync(path, text);
  return { path, bytes: Buffer.byteLength(text) };
}
