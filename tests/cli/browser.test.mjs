import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, describe, test } from "node:test";
import { blankPage, dataset, launchChromium, needs, repoRoot, runVeil, startServer, tempDir } from "../support/index.mjs";
import { attempt, fails, key, parseLines, toLines, veil } from "./common.mjs";

const { skip } = await needs("chromium");

describe("the command line and Chromium", { skip }, () => {
  let server, context, page;
  before(async () => {
    [server, context] = await Promise.all([startServer(), launchChromium()]);
    page = await blankPage(context);
  });
  after(() => context?.close());

  /** The rows of a file, or the reason for refusing it, once both sides have agreed on it. */
  async function readOnBothSides(bytes, column) {
    const inBrowser = await page.evaluate(async (given) => {
      const { Veil, memoryStore } = await import("veil-wasm");
      try {
        const file = new Blob([new Uint8Array(given.bytes)]);
        const db = await Veil.createTable(memoryStore(), file, { key: given.key, index: { [given.column]: "exact" } });
        return JSON.stringify(await Array.fromAsync(db.entries()));
      } catch (error) {
        return JSON.stringify(`${error.message} [${error.code}]`);
      }
    }, { bytes: [...bytes], column, key });
    const db = tempDir();
    const { code, stderr } = await attempt(["build", "-", db, "--index", column], { input: bytes });
    const native = code === 0 ? parseLines(await veil(["export", db])) : stderr.replace("veil: standard input: ", "").trim();
    // Only the command puts a flag after the name of an option.
    assert.deepEqual(JSON.parse(inBrowser), code === 0 ? native : native.replace(/ \(--[a-z-]+\)/g, ""));
    return native;
  }

  const spectrum = join(repoRoot, "node_modules/csv-spectrum");
  for (const name of readdirSync(join(spectrum, "csvs"))) {
    test(`csv-spectrum: ${name}`, async () => {
      const expected = [JSON.parse(readFileSync(join(spectrum, "json", name.replace(".csv", ".json")), "utf8"))].flat();
      // The package's answer has another phone number than its file.
      if (name === "location_coordinates.csv") expected[0]["Contact Phone Number"] = "2095257564";
      assert.deepEqual(await readOnBothSides(readFileSync(join(spectrum, "csvs", name)), Object.keys(expected[0])[0]), expected);
    });
  }

  test("saved forms give the same rows, and bad files the same message", async () => {
    const text = "Cities\r\n\r\n City ;__proto__;\r\nZürich;1,5;\r\n;;\r\n";
    for (const bytes of [Buffer.from(text, "latin1"), Buffer.from(`\ufeff${text}`, "utf16le")]) {
      assert.equal(toLines(await readOnBothSides(bytes, "city")), '{"City":"Zürich","__proto__":"1,5"}\n');
    }
    assert.match(await readOnBothSides(Buffer.from("a,b\n1\n"), "a"), /^line 2: .*--ragged.*\[BAD_INPUT]$/);
    assert.match(await readOnBothSides(Buffer.from("PK\x03\x04"), "a"), /\.xlsx/);
  });

  for (const layout of ["files", "packed"]) {
    test(`each searches a table that the other built, in layout ${layout}`, async () => {
      // Composed on one side and decomposed on the other.
      const [passphrase, decomposed] = ["caf\u00e9 au lait", "cafe\u0301 au lait"];
      const flags = ["--index", "iata", "--index", "name:words", "--layout", layout];
      const built = await runVeil(["build", dataset("airports.csv"), `s3://veil/native-${layout}`, ...flags], { passphrase, env: server.awsEnv });
      assert.equal(built.code, 0, built.stderr);
      const found = await page.evaluate(async (given) => {
        const { Veil, httpStore, s3Store } = await import("veil-wasm");
        const file = await (await fetch("/node_modules/vega-datasets/data/airports.csv")).blob();
        const index = { iata: "exact", name: "words" };
        await Veil.createTable(s3Store(given.s3), file, { passphrase: given.decomposed, index, layout: given.layout });
        const db = await Veil.open(httpStore(given.url), { passphrase: given.decomposed });
        return db.find("name", "kennedy john");
      }, { s3: server.s3(`browser-${layout}`), url: `${server.url}/veil/native-${layout}`, decomposed, layout });
      assert.deepEqual(found.map((row) => row.iata), ["ASX", "JFK"]);
      const got = await runVeil(["get", `${server.url}/veil/browser-${layout}`, "kennedy john", "--by", "name"], { passphrase });
      assert.deepEqual(parseLines(got.stdout), found, got.stderr);
    });
  }

  test("both ignore case alike, for every letter at the start, middle and end of a word", async () => {
    const letters = Array.from({ length: 0x1f000 }, (_, code) => String.fromCodePoint(code))
      .filter((letter) => /\p{Changes_When_Casemapped}/u.test(letter));
    assert.ok(letters.length > 2000);
    const rows = Array.from({ length: Math.ceil(letters.length / 30) }, (_, row) => ({
      text: `${row} ${letters.slice(30 * row, 30 * row + 30).map((letter) => `${letter}Δ${letter}Δ${letter} ${letter}`).join(" ")}`,
    }));
    await veil(["build", "-", "s3://veil/letters", "--index", "text:text"], { input: toLines(rows), env: server.awsEnv });
    const found = await page.evaluate(async (given) => {
      const { Veil, httpStore } = await import("veil-wasm");
      const db = await Veil.open(httpStore(given.url), { key: given.key });
      return Promise.all(given.rows.flatMap(({ text }) => [db.find("text", text), db.find("text", text.replaceAll("Δ", "δ"))]));
    }, { url: `${server.url}/veil/letters`, key, rows });
    assert.deepEqual(found, rows.flatMap((row) => [[row], [row]]));
  });

  test("a multimap made in the browser is read and changed by the command line", async () => {
    const [given, db, options] = [{ s3: server.s3("map"), key }, "s3://veil/map", { env: server.awsEnv }];
    await page.evaluate(async ({ s3, key: secret }) => {
      const { Veil, s3Store } = await import("veil-wasm");
      const entries = [["ann", { n: 2n ** 60n }], ["ann", "text"], ["bo", Uint8Array.of(0, 255)], [Uint8Array.of(171), null]];
      globalThis.map = await Veil.create(s3Store(s3), entries, { key: secret });
    }, given);
    const ann = '{"key":"ann","value":{"n":1152921504606846976}}\n{"key":"ann","value":"text"}\n';
    const [bo, raw] = ['{"key":"bo","valueHex":"00ff"}\n', '{"keyHex":"ab","value":null}\n'];
    assert.equal(await veil(["get", db, "ann"], options), ann);
    assert.equal(await veil(["get", db, "AB", "--hex"], options), raw);
    assert.equal(await veil(["export", db], options), raw + ann + bo);
    await fails(["get", db, "ann", "--by", "name"], /multimap/, options);
    await fails(["add", db, "-"], /row 2: .*multimap/, { ...options, input: `${bo}{"key":1,"value":2}` });

    await veil(["remove", db, "ann"], options);
    await veil(["add", db, "-"], { ...options, input: raw + bo + ann });
    const counts = await page.evaluate(async () => {
      await globalThis.map.refresh();
      const [first, second, third] = await globalThis.map.getMany(["ann", "bo", Uint8Array.of(171)]);
      return [first, second.map((bytes) => [...bytes]), third];
    });
    assert.deepEqual(counts, [[{ n: 2n ** 60n }, "text"], [[0, 255], [0, 255]], [null, null]]);
  });
});
