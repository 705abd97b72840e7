// Veil and the Python reader accept and refuse the same searchable tables, as docs/format.md lists them.
import assert from "node:assert/strict";
import { test } from "node:test";
import { Veil } from "veil-wasm";
import { folderStore } from "veil-wasm/node";
import { bytes, cat, forge, fragment, list, runRecord, secret } from "./forge.mjs";
import { read, refusal, skip } from "./reader.mjs";

const [BY_SIZE, LOCAL, HOST, TABLE_PAGES] = [1, 1, 2, 128];
const ROW = runRecord(2, 0, 4, "k");
const PATH = [0, list()];
const FIRST_START = cat(0, bytes(), 0, 1);
const ONE_PAGE = list(FIRST_START);
const insertion = (text) => cat(4, bytes(bytes(3 + text.length, text)));

const search = ({ place = BY_SIZE, all = 0, searched = list(PATH), sorts = list() } = {}) => ({ search: [place, all, searched, sorts] });
const local = ({ count = 1, firstLater = 1, run = ROW } = {}) => ({ pagedRows: [LOCAL, count, firstLater, bytes(run)], cell: [] });
const page = (longRows, run) => ({ cell: fragment([TABLE_PAGES, 0], [bytes(), 0, bytes(255), 0, list(...longRows), run]) });
function onHost({ count = 1, table = ONE_PAGE, words = ONE_PAGE, common = list(), sorts = list(), longRows = list() } = {}) {
  return { pagedRows: [HOST, count, 1, table, words, common, sorts, longRows], ...page([], ROW) };
}
const forgeTable = (changes) => forge({ version: 2, columns: list(bytes("a")), ...search(), ...local(), ...changes });

async function exportedByVeil(dir) {
  const rows = [];
  for await (const row of (await Veil.open(folderStore(dir), secret)).entries()) rows.push(row.a);
  return rows;
}

test("a searchable table written from the page opens in both", { skip }, async () => {
  const cases = [
    [local(), ["k"]],
    [onHost(), ["k"]],
    [{ ...onHost({ longRows: list(bytes(ROW)) }), ...page([0], []) }, ["k"]],
    [{ ...search({ sorts: list([PATH, 7]) }), ...onHost({ sorts: list([1, ONE_PAGE]) }) }, ["k"]],
    [{ ...local({ count: 0, firstLater: 0, run: [] }), flushed: insertion("x"), pending: [insertion("y")] }, ["x", "y"]],
  ];
  for (const [changes, expected] of cases) {
    const dir = forgeTable(changes);
    assert.deepEqual(await exportedByVeil(dir), expected);
    assert.deepEqual((await read(secret, "export", dir)).map((line) => JSON.parse(line).a), expected);
  }
});

const commonWord = (term) => cat(bytes(term), 0, 1);
const CORRUPT = {
  "an unknown place asked": search({ place: 4 }),
  "all columns 2": search({ all: 2 }),
  "a path of no column": search({ searched: list([1, list()]) }),
  "an unknown type of sort": search({ sorts: list([PATH, 8]) }),
  "65 sorts": search({ sorts: list(...Array(65).fill([PATH, 1])) }),
  "search without paged rows": { pagedRows: 0 },
  "paged rows without search": { search: 0, indexes: list([0, 0]) },
  "an unknown place of the rows": { pagedRows: [3, 1, 1, bytes(ROW)] },
  "a local row that leaves a field to its key": local({ run: runRecord(2, 0, 1) }),
  "fewer local rows than their count": local({ count: 2 }),
  "fewer rows in pages than their count": onHost({ count: 2 }),
  "flushed rows that end after the next row": { flushed: insertion("x") },
  "flushed rows that end before the next row": local({ firstLater: 0 }),
  "an unknown flushed change": { flushed: [6] },
  "a table without a page": onHost({ table: list() }),
  "words without a page": onHost({ words: list() }),
  "pages of words that are not searched": { ...onHost(), ...search({ searched: list() }) },
  "a sort without its pages": { ...onHost(), ...search({ sorts: list([PATH, 1]) }) },
  "has unparsed 2": { ...search({ sorts: list([PATH, 1]) }), ...onHost({ sorts: list([2, ONE_PAGE]) }) },
  "a first start after the beginning": onHost({ words: list(cat(0, bytes("a"), 0, 1)) }),
  "two equal starts": onHost({ words: list(FIRST_START, FIRST_START) }),
  "a start that shares more than there is": onHost({ words: list(FIRST_START, cat(1, bytes("a"), 0, 1)) }),
  "a start of 1,025 bytes": onHost({ words: list(FIRST_START, cat(0, bytes("a".repeat(1025)), 0, 1)) }),
  "common words out of order": onHost({ common: list(commonWord("b"), commonWord("a")) }),
  "a missing page": { ...onHost(), cell: [] },
  "a missing long row": { ...onHost(), ...page([0], []) },
  "a long row twice": { ...onHost({ count: 2, longRows: list(bytes(ROW)) }), ...page([0, 0], []) },
};

for (const [name, changes] of Object.entries(CORRUPT)) {
  test(`${name}: CORRUPT`, { skip }, async () => {
    const dir = forgeTable(changes);
    await refusal("CORRUPT", secret, "export", dir);
    await assert.rejects(exportedByVeil(dir), { code: "CORRUPT" });
  });
}
