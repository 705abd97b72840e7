// Workbooks that real libraries wrote, and files that expand without end.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { before, describe, test } from "node:test";
import { gzipSync } from "node:zlib";
import { zipSync } from "fflate";
import { Veil, memoryStore } from "veil-wasm";
import { key } from "../cli/common.mjs";
import { cliPath, needsPython, repoRoot, run, scrubbedEnv, tempDir } from "../support/index.mjs";
import { readBoth } from "./both.mjs";

const python = await needsPython("openpyxl", "xlsxwriter", "xlwt", "odfpy", "msoffcrypto-tool");
const folder = tempDir();
const book = (name) => join(folder, name);
const ENDINGS = ["xlsx", "xls", "ods"];

describe("workbooks", { skip: python.skip }, () => {
  before(() => run(python.path, [join(repoRoot, "tests/files/write_workbooks.py"), folder], { check: true }));

  for (const name of [...ENDINGS.map((ending) => `values.${ending}`), "values-1904.xlsx"]) {
    test(`${name} gives values as they were typed`, async () => {
      const { rows, notes } = await readBoth(book(name), "kind");
      assert.deepEqual(notes, []);
      assert.deepEqual(Object.fromEntries(rows.map(({ kind, value }) => [kind, value])), {
        zeros: "00501",
        whole: "42",
        long: "123456789012345",
        decimal: "19.99",
        noise: "0.3",
        tiny: "-0.00000012",
        date: "2024-02-29",
        moment: "1999-12-31T23:59:58",
        time: "07:05:00",
        truth: "TRUE",
        text: 'Zoë, "佐藤"\nsecond line',
        empty: "",
      });
    });
  }

  for (const ending of ENDINGS) {
    test(`a merged title, a summary and empty rows in .${ending} go as in CSV`, async () => {
      const { rows, notes } = await readBoth(book(`statement.${ending}`), "payee");
      assert.deepEqual(rows.map(Object.values), [["2026-01-05", "Shop\nand café", "-20"], ["2026-01-06", "Kiosk", "-5.5"], ["Total", "", "-25.5"]]);
      assert.match(notes.join(), /^line 4 was taken as the header and lines 1-3 left out/);
    });

    test(`the sheet of .${ending} is the one asked for, or else the one with the columns`, async () => {
      const path = book(`sheets.${ending}`);
      const guessed = await readBoth(path, "name");
      assert.deepEqual(guessed.rows, [{ name: "Ann", city: "Oslo" }, { name: "Bo", city: "Rome" }]);
      assert.deepEqual(guessed.notes, ['the sheet "People" was read, and not "Cover", "Cities"; for another, set sheet']);
      for (const sheet of ["people", 4]) assert.deepEqual(await readBoth(path, "city", { sheet }), { ...guessed, notes: [] });
      assert.match((await readBoth(path, "city", { sheet: "Pets" })).error, /no sheet "Pets".*"Cities", "People"/);
      assert.deepEqual((await Veil.preview(readFileSync(path))).columns, ["city", "zip"]);
    });

    test(`.${ending} is refused when it is cut short`, async () => {
      const whole = readFileSync(book(`values.${ending}`));
      writeFileSync(book("cut"), whole.subarray(0, whole.length / 2));
      assert.match((await readBoth(book("cut"), "kind")).error, /damaged or cut short \[BAD_INPUT]/);
    });
  }

  test("formulas give their values, and one without a value is told of", async () => {
    assert.deepEqual((await readBoth(book("formulas.xlsx"), "zip")).rows, [{ zip: "00501", sum: "3.3", word: "ab", fault: "#DIV/0!", hours: "26:30:00" }]);
    assert.match((await readBoth(book("unsaved.xlsx"), "n")).notes.join(), /^formulas with no saved value .* line 2/);
  });

  test("a password is named", async () => {
    assert.match((await readBoth(book("locked.xlsx"), "kind")).error, /protected by a password/);
  });

  test("a workbook may be zipped, and may be added to a table", async () => {
    const db = await Veil.createTable(memoryStore(), [{ name: "Cy" }], { key, index: { name: "exact" }, onWarning() {} });
    await db.insertRows(zipSync({ "sheets.xlsx": readFileSync(book("sheets.xlsx")) }));
    assert.deepEqual(await db.find("name", "Bo"), [{ name: "Bo", city: "Rome" }]);
    await db.close();
  });

  describe("under a cap of 512 MiB on memory", () => {
    const CAP_MIB = 512;
    const capped = (path) => {
      const script = `ulimit -d ${CAP_MIB * 1024}; exec "$0" plan "$1" --index n`;
      return run("sh", ["-c", script, cliPath(), path], { env: scrubbedEnv() });
    };
    const cappedInNode = (paths) => {
      const program = `import fs from "node:fs"; import { Veil } from "veil-wasm";
        for (const path of ${JSON.stringify(paths)})
          console.log(await Veil.plan(fs.createReadStream(path), { index: { n: "exact" } }).then(() => "read", (error) => error.message));`;
      return run(process.execPath, [`--wasm-max-mem-pages=${CAP_MIB * 16}`, "--input-type=module"], { cwd: repoRoot, input: program, check: true });
    };

    test("files that stand for gigabytes are refused for their size", async () => {
      const rows = Buffer.alloc(16 << 20, "n\n");
      const gzip = Buffer.concat(Array(256).fill(gzipSync(rows)));
      writeFileSync(book("rows.gz"), gzip);
      writeFileSync(book("rows.gz.gz"), gzipSync(gzip));
      writeFileSync(book("rows.zip"), zipSync({ "rows.csv": Buffer.concat(Array(6).fill(rows)) }, { level: 1 }));
      const names = ["rows.gz", "rows.gz.gz", "rows.zip", "shared-text.xlsx", "shared-text.xls", "far-corner.xls", "repeated-cells.ods", "repeated-text.ods"];
      const inNode = (await cappedInNode(names.map(book))).stdout.split("\n");
      for (const [at, name] of names.entries()) {
        assert.match((await capped(book(name))).stderr, /expands past the limit of 64 MiB .*\[TOO_LARGE]/, name);
        assert.match(inNode[at], /expands past the limit of 64 MiB/, name);
      }
    });

    test("a stray cell in the far corner of a sheet costs no more than its row", async () => {
      assert.match((await capped(book("far-corner.xlsx"))).stdout, /2 rows/);
    });
  });
});
