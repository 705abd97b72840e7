import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { generateKey, s3Store, Veil } from "veil-wasm";
import * as ui from "./driver.mjs";

const { button, field } = ui;
const host = await ui.startHost();
// A key opens at once, where a passphrase is slow on purpose.
const key = generateKey();
const PETS = [{ name: "Rex", kind: "dog" }, { name: "Tom", kind: "cat" }, { name: "Fido", kind: "dog" }];

async function openTable(t, name, rows, options) {
  const db = await Veil.createTable(s3Store(host.server.s3(name)), rows, { key, index: { kind: "text" }, ...options });
  const page = await host.visit(t, host.ownerUrl);
  await ui.open(page, name, key);
  return { db, page };
}

test("typing sends nothing, nor does a repeated search, and the picture shows the buckets read", async (t) => {
  const rows = Array.from({ length: 6000 }, (_, at) => ({ name: `pet number ${at}`, kind: `kind ${at % 3000}` }));
  const { db, page } = await openTable(t, "traffic", rows);
  host.takeRequests();
  await field(page, "Search kind for").pressSequentially("kind 7");
  await page.keyboard.press("Enter");
  await page.getByText("2 rows for").waitFor();
  const paths = () => host.takeRequests().map(({ path }) => path).sort();
  const first = paths();
  assert.equal(first.length, db.stats().lookupRequests);

  const lit = await page.locator(".buckets rect").evaluateAll((squares) => squares.flatMap((square, at) => (square.matches(".now") ? at : [])));
  assert.deepEqual(lit, db.bucketsFor("kind", "kind 7").sort((a, b) => a - b));
  assert.equal(await page.getByText("a visible repeat").count(), 0);

  await ui.search(page, "KIND 7");
  await page.getByText("kept on this device").waitFor();
  assert.deepEqual(paths(), []);

  await page.evaluate(() => new Promise((resolve) => indexedDB.deleteDatabase("veil-cache").addEventListener("success", resolve)));
  await ui.search(page, "Kind 7");
  await page.getByText("a visible repeat").waitFor();
  assert.deepEqual(paths(), first);
});

test("10,000 rows are drawn a page at a time and downloaded whole", async (t) => {
  const rows = Array.from({ length: 10_000 }, (_, at) => ({ name: `ant ${at}`, kind: "ant" }));
  const { page } = await openTable(t, "ants", rows);
  await ui.search(page, "ant");
  assert.equal((await ui.shownRows(page)).length, 50);
  await button(page, "Last").click();
  await page.getByText("9,951–10,000 of 10,000").waitFor();
  assert.deepEqual((await ui.shownRows(page)).at(-1), ["ant 9999", "ant"]);
  const csv = String(await ui.downloaded(page, "Download CSV"));
  assert.equal(csv, `\uFEFF"name","kind"\r\n${rows.map(({ name }) => `"${name}","ant"\r\n`).join("")}`);
});

test("rows and column names stay text, on the page and in downloads", async (t) => {
  const markup = "<img src=x onerror=alert(1)>";
  const lines = [
    `{"kind":"x","${markup}":"<b>bold</b>","=SUM(A1)":"=1+1","__proto__":"-72.5"}`,
    `{"kind":"x","${markup}":9007199254740993,"=SUM(A1)":{"a":[null]}}`,
  ];
  const { page } = await openTable(t, "markup", new Blob([lines.join("\n")]));
  await ui.search(page, "x");
  const results = page.getByRole("group", { name: "Results" });
  assert.deepEqual(await results.locator("th:not(.action)").allTextContents(), ["kind", markup, "=SUM(A1)", "__proto__"]);
  assert.deepEqual(await ui.shownRows(page), [["x", "<b>bold</b>", "=1+1", "-72.5"], ["x", "9007199254740993", '{"a":[null]}', ""]]);
  assert.equal(await page.locator("main :is(img, b)").count(), 0);

  const csv = `\uFEFF"kind","${markup}","'=SUM(A1)","__proto__"\r\n"x","<b>bold</b>","'=1+1","-72.5"\r\n"x","9007199254740993","{""a"":[null]}",""\r\n`;
  assert.equal(String(await ui.downloaded(page, "Download CSV")), csv);
  await button(page, "Details").click();
  assert.equal(String(await ui.downloaded(page, "As CSV")), csv);
  assert.equal(String(await ui.downloaded(page, "As JSON Lines")), `${lines.join("\n")}\n`);
});

test("rows are added by hand and from a file, and deleted, and other devices' changes are picked up", async (t) => {
  const { db, page } = await openTable(t, "edits", PETS);
  const stored = async () => {
    await db.refresh();
    return (await db.find("kind", "dog")).map(({ name }) => name);
  };
  await ui.search(page, "dog");
  await button(page, "Add rows").click();
  await field(page, "name").fill("Lady");
  await button(page, "Add").click();
  await ui.problem(page, "Fill in kind");
  await field(page, "kind").fill("Dog");
  await button(page, "Add").click();
  await page.getByText("3 rows for").waitFor();

  await button(page, "Add rows").click();
  await page.getByRole("radio", { name: "A file" }).check();
  await ui.chooseFile(page, "more.csv", "kind;name\ndog;Rex\ncat;Kit\n");
  await page.getByRole("cell", { name: "Kit" }).waitFor();
  await button(page, "Add").click();
  await page.getByText("4 rows for").waitFor();
  assert.deepEqual(await stored(), ["Rex", "Fido", "Lady", "Rex"]);

  await button(page, "Delete row 2").click();
  await button(page, "Keep it").click();
  await button(page, "Delete row 3").click();
  await button(page, "Delete").click();
  await page.getByText("3 rows for").waitFor();
  assert.deepEqual(await stored(), ["Rex", "Fido", "Rex"]);
  await button(page, "Delete row 1").click();
  await button(page, "Delete 2 rows").click();
  await page.getByText("1 row for").waitFor();
  await page.getByText("2 rows deleted.").waitFor();
  assert.deepEqual(await stored(), ["Fido"]);

  await db.insertRows([{ name: "Spot", kind: "dog" }]);
  await button(page, "Check for changes").click();
  await page.getByText("2 rows for").waitFor();
  assert.deepEqual(await ui.shownRows(page), [["Fido", "dog"], ["Spot", "dog"]]);
});

test("deleting a row of JSON goes by its types, however its numbers are spelled", async (t) => {
  const lines = '{"kind":"n","v":1.50}\n{"kind":"n","v":"1.5"}\n{"kind":"n","v":{"b":1e3,"1":2}}\n';
  const { db, page } = await openTable(t, "typed", new Blob([lines]));
  await ui.search(page, "n");
  for (const [row, left] of [[3, "2 rows for"], [1, "1 row for"]]) {
    await button(page, `Delete row ${row}`).click();
    await button(page, "Delete").click();
    await page.getByText(left).waitFor();
  }
  await db.refresh();
  assert.deepEqual(await db.find("kind", "n"), [{ kind: "n", v: "1.5" }]);
});

test("a deletion is reported as done only if the row is gone", async (t) => {
  const { db, page } = await openTable(t, "long-number", new Blob(['{"kind":"n","v":0.12345678901234567890123}\n']));
  await ui.search(page, "n");
  await button(page, "Delete row 1").click();
  await button(page, "Delete").click();
  const told = await page.getByText(/1 row deleted|still there/).innerText();
  await db.refresh();
  assert.match(told, (await db.find("kind", "n")).length === 0 ? /deleted/ : /still there/);
});

test("damage is an error with no rows on show, and an older root is taken only on request", async (t) => {
  const { page } = await openTable(t, "restored", PETS);
  const root = join(host.server.dir, "veil/restored/root.veil");
  const backup = readFileSync(root);
  await ui.search(page, "dog");

  host.proxy.intercept = async (_entry, forward) => {
    const answer = await forward();
    answer.body[answer.body.length - 1] ^= 1;
    return answer;
  };
  t.after(() => (host.proxy.intercept = undefined));
  await field(page, "Search kind for").fill("a kind that is not kept");
  await button(page, "Search").click();
  await ui.problem(page, "damaged data");
  assert.deepEqual(await ui.shownRows(page), []);
  host.proxy.intercept = undefined;

  await ui.search(page, "dog");
  await button(page, "Delete row 1").click();
  await button(page, "Delete").click();
  await page.getByText("1 row for").waitFor();
  await button(page, "Lock").click();
  writeFileSync(root, backup);
  await ui.submitPassphrase(page, key);
  await ui.problem(page, "not the version that this device last saw");
  await button(page, "I expected this: use the host’s version").click();
  await button(page, "Lock").waitFor();
  await ui.search(page, "dog");
  assert.equal((await ui.shownRows(page)).length, 2);
});

test("a multimap is searched by key, and credentials that the server no longer knows leave it readable", async (t) => {
  await Veil.create(s3Store(host.server.s3("notes")), [["k", { n: 1 }], ["k", Uint8Array.of(1, 255)]], { key });
  const page = await host.visit(t, `${host.url}/#accessKeyId=OLD&secretAccessKey=old`);
  await ui.open(page, "notes", key);
  await page.getByText("The server refused the credentials").waitFor();
  await ui.search(page, "k");
  assert.deepEqual(await ui.shownRows(page), [["k", '{"n":1}'], ["k", "0x01ff"]]);
});
