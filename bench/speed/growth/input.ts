import assert from "node:assert/strict";
import { Veil } from "../subject.js";
import { range, type Case } from "./case.js";

const CHUNK_BYTES = 1024;

/** Plans a file that arrives in small chunks, so that a parser that starts over at each one shows. */
function planning(what: string, size: number, textOf: (n: number) => string): Case {
  return {
    what: `plan ${what}`,
    size,
    async prepare(n) {
      const file = new TextEncoder().encode(textOf(n));
      const chunks = range(Math.ceil(file.length / CHUNK_BYTES), (i) =>
        file.subarray(i * CHUNK_BYTES, (i + 1) * CHUNK_BYTES),
      );
      return async () => {
        const { records } = await Veil.plan(chunks, { index: { id: "exact" }, onWarning() {} });
        assert(records > 0);
      };
    },
  };
}

const csvOf = (header: string[]): string =>
  ["id", ...range(5, String)].map((first) => [first, ...header].join(",")).join("\n");
const jsonRows = (n: number): string[] => range(n, (id) => JSON.stringify({ id, city: "Oslo" }));
const wideJson = (n: number): string =>
  JSON.stringify(Object.fromEntries([["id", 1], ...range(n, (i) => [`column ${i}`, i])]));

export const INPUT_CASES: Case[] = [
  planning("n rows of CSV", 30_000, (n) => `id,city\n${range(n, (i) => `${i},Oslo\n`).join("")}`),
  planning("n rows of JSON", 20_000, (n) => `[${jsonRows(n).join(",")}]`),
  planning("n rows of JSON Lines", 20_000, (n) => jsonRows(n).join("\n")),
  planning("CSV of n columns", 1500, (n) => csvOf(range(n, (i) => `column ${i}`))),
  planning("CSV of n columns with one name", 1500, (n) => csvOf(range(n, () => "column"))),
  planning("JSON of n columns", 1500, (n) => range(5, () => wideJson(n)).join("\n")),
  planning("a CSV field of n lines", 200_000, (n) => `id,text\n1,"${"line\n".repeat(n)}"\n`),
  planning("a JSON field of n items", 100_000, (n) =>
    JSON.stringify({ id: 1, list: range(n, Number) }),
  ),
];
