/** Finding someone, and what the host sees of it. */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { s3Store, Veil } from "veil-wasm";
import { dataset } from "../support/index.mjs";
import * as ui from "./driver.mjs";

const { button, field, KEY } = ui;
const host = await ui.startHost();
const BY_KIND = { index: { kind: "text" } };
const marks = (page) => page.locator("mark").allTextContents();
const outcome = (page) => page.locator("[aria-busy=false] .outcome").innerText();

async function filter(page, column, condition, values) {
  await button(page, "Filter").click();
  await field(page, "Column").selectOption(column);
  await field(page, "Condition").selectOption(condition);
  for (const [label, text] of Object.entries(values)) await field(page, label).fill(text);
  await button(page, "Apply").click();
}

test("a small table is browsed, searched as you type, sorted, filtered and exported, and sends nothing", async (t) => {
  const { page } = await host.openTable(t, "staff");
  await ui.expectColumn(page, 0, ["E101", "E102", "E103", "E104", "E105"]);
  host.takeRequests();
  await field(page, "Search for").pressSequentially("smi");
  await ui.expectColumn(page, 1, ["Anna Smith", "Tom Smithers"]);
  await field(page, "Search for").fill("jose sal");
  await ui.expectColumn(page, 1, ["José García"]);
  assert.deepEqual(await marks(page), ["José", "Sal"]);
  await ui.search(page, "nobody");
  assert.equal(await outcome(page), "No rows for “nobody”");
  await ui.search(page, "");

  await button(page, "Salary").click();
  await ui.expectColumn(page, 4, ["9800", "52000", "58500", "61000", "104000"]);
  await button(page, "Salary").click();
  await page.locator("th[aria-sort=descending]", { hasText: "Salary" }).waitFor();
  await filter(page, "Start date", "is between", { From: "2019-01-01", To: "2021-11-15" });
  await ui.expectColumn(page, 0, ["E105", "E101", "E102"]);
  await filter(page, "Department", "is", { Value: "finance" });
  await ui.expectColumn(page, 0, ["E105", "E101"]);
  const quoted = [ui.STAFF_COLUMNS, ui.STAFF[4], ui.STAFF[0]].map((row) => `"${row.join('","')}"\r\n`);
  assert.equal(String(await ui.downloaded(page, "Export")), `\uFEFF${quoted.join("")}`);
  await button(page, "Remove the filter: Department is finance").click();
  await filter(page, "Phone", "is empty", {});
  await ui.expectColumn(page, 0, ["E105", "E102"]);
  assert.deepEqual(host.takeRequests(), []);

  assert.equal(await page.getByRole("heading", { name: "What the host sees" }).count(), 0);
  await button(page, "What the host sees").click();
  const seen = await page.locator(".comparison tbody td").allInnerTexts();
  assert.ok(seen.length > 1 && seen.every((text) => text.startsWith("Nothing was sent")), String(seen));
});

test("on a phone each row is a card with its columns' names, and can still be sorted", async (t) => {
  const { page } = await host.openTable(t, "cards");
  await page.setViewportSize({ width: 360, height: 740 });
  await field(page, "Sort by").selectOption("Full name, descending");
  await ui.expectColumn(page, 0, ["E105", "E103", "E104", "E102", "E101"]);
  const cells = await page.locator(".results tbody tr").first().locator("td:not(.action):visible").evaluateAll((all) =>
    all.map((cell) => [getComputedStyle(cell, "::before").content, cell.getBoundingClientRect().top]),
  );
  assert.deepEqual(cells.map(([label]) => JSON.parse(label)), ui.STAFF_COLUMNS.slice(0, 5));
  assert.equal(new Set(cells.map(([, top]) => top)).size, 5);
});

test("a table on the host is searched on Enter, gives more only on a click, and never says no rows while pages remain", async (t) => {
  const options = { search: ["name", "country"], sort: { latitude: "number" }, placeRows: "host" };
  const { db, page } = await host.openTable(t, "airports", new Blob([readFileSync(dataset("airports.csv"))]), options);
  await button(page, "What the host sees").click();
  const { lookupRequests } = db.stats();
  host.takeRequests();
  // Both words are common, and no row has them in this order.
  await field(page, "Search for").pressSequentially('"usa municipal"');
  await page.keyboard.press("Enter");
  await page.getByText("Pages remain to be searched").waitFor();
  assert.doesNotMatch(await page.getByRole("region", { name: "Search" }).innerText(), /No rows/);
  await page.getByText("The host learns that your answer goes on").waitFor();
  assert.equal(host.takeRequests().length, lookupRequests);
  assert.equal(await page.locator(".buckets rect.now").count(), lookupRequests);

  await ui.search(page, "county");
  assert.match(await outcome(page), /^\d+ rows so far/);
  const expected = [];
  for (let next, isFirst = true; isFirst || next; isFirst = false) {
    const found = await db.search({ text: "county", after: next });
    expected.push(...found.rows.map(({ iata }) => iata));
    next = found.next;
    await page.getByText(`${expected.length} rows${next ? " so far" : ""} for`).waitFor();
    if (next) await button(page, "Fetch the next page").click();
  }
  assert.equal(await button(page, "Fetch the next page").count(), 0);
  await button(page, "First").click();
  await page.getByText(/^1–50 of/).waitFor();
  assert.deepEqual((await ui.allRows(page)).map(([iata]) => iata), expected);

  assert.equal(await button(page, "name").count(), 0);
  await button(page, "latitude").click();
  await ui.expectColumn(page, 0, (await db.search({ text: "county", orderBy: "latitude" })).rows.slice(0, 50).map(({ iata }) => iata));

  await page.getByRole("button", { name: "Download it all" }).click();
  await page.getByText("This device has a whole encrypted copy").waitFor();
  host.takeRequests();
  await ui.search(page, "kennedy");
  assert.deepEqual(host.takeRequests(), []);
});

test("typing sends nothing, nor does a repeated search, and the picture shows the buckets read", async (t) => {
  const rows = Array.from({ length: 6000 }, (_, at) => ({ name: `pet number ${at}`, kind: `kind ${at % 3000}` }));
  const { db, page } = await host.openTable(t, "traffic", rows, BY_KIND);
  await button(page, "What the host sees").click();
  host.takeRequests();
  await field(page, "Search for").pressSequentially("kind 7");
  await page.keyboard.press("Enter");
  await page.getByText("2 rows for").waitFor();
  const paths = () => host.takeRequests().map(({ path }) => path).sort();
  const first = paths();
  assert.equal(first.length, db.stats().lookupRequests);

  const lit = await page.locator(".buckets rect").evaluateAll((squares) => squares.flatMap((square, at) => (square.matches(".now") ? at : [])));
  assert.deepEqual(lit, db.bucketsFor("kind", "kind 7").sort((a, b) => a - b));
  assert.equal(await page.getByText("a visible repeat").count(), 0);

  await ui.search(page, "KIND 7");
  await page.getByText("This device had kept the answer.").waitFor();
  assert.deepEqual(paths(), []);

  await page.evaluate(() => new Promise((resolve) => indexedDB.deleteDatabase("veil-cache").addEventListener("success", resolve)));
  await ui.search(page, "Kind 7");
  await page.getByText("a visible repeat").waitFor();
  assert.deepEqual(paths(), first);
});

test("10,000 rows are drawn a page at a time and downloaded whole", async (t) => {
  const rows = Array.from({ length: 10_000 }, (_, at) => ({ name: `ant ${at}`, kind: "ant" }));
  const { page } = await host.openTable(t, "ants", rows, { search: true });
  await ui.search(page, "ant");
  assert.equal((await ui.shownRows(page)).length, 50);
  await button(page, "Last").click();
  await page.getByText("9,951–10,000 of 10,000").waitFor();
  assert.deepEqual((await ui.shownRows(page)).at(-1), ["ant 9999", "ant"]);
  const csv = String(await ui.downloaded(page, "Export"));
  assert.equal(csv, `\uFEFF"name","kind"\r\n${rows.map(({ name }) => `"${name}","ant"\r\n`).join("")}`);
});

test("rows and column names stay text, in highlights and downloads too, and null is an empty cell", async (t) => {
  const markup = "<img src=x onerror=alert(1)>";
  const lines = [
    `{"kind":"x","${markup}":"<b>bold</b>","=SUM(A1)":"=1+1","__proto__":"-72.5","none":null}`,
    `{"kind":"x","${markup}":9007199254740993,"=SUM(A1)":{"a":[null]}}`,
  ];
  const { page } = await host.openTable(t, "markup", new Blob([lines.join("\n")]), { search: true });
  await ui.search(page, "bol");
  assert.deepEqual([await marks(page), (await ui.shownRows(page))[0][1]], [["bol"], "<b>bold</b>"]);
  assert.equal(await page.locator("main :is(img, b)").count(), 0);

  await ui.search(page, "x");
  const results = page.getByRole("group", { name: "Results" });
  assert.deepEqual(await results.locator("th:not(.action)").allTextContents(), ["kind", markup, "=SUM(A1)", "__proto__", "none"]);
  assert.deepEqual(await ui.shownRows(page), [["x", "<b>bold</b>", "=1+1", "-72.5", ""], ["x", "9007199254740993", '{"a":[null]}', "", ""]]);

  const csv = `\uFEFF"kind","${markup}","'=SUM(A1)","__proto__","none"\r\n"x","<b>bold</b>","'=1+1","-72.5",""\r\n"x","9007199254740993","{""a"":[null]}","",""\r\n`;
  assert.equal(String(await ui.downloaded(page, "Export")), csv);
  await ui.fromMenu(page, "Details");
  assert.equal(String(await ui.downloaded(page, "As CSV")), csv);
  assert.equal(String(await ui.downloaded(page, "As JSON Lines")), `${lines.join("\n")}\n`);
});

test("damage is an error with no rows on show", async (t) => {
  const { page } = await host.openTable(t, "damaged", [{ kind: "dog" }, { kind: "cat" }], BY_KIND);
  await ui.search(page, "dog");
  host.proxy.intercept = async ({ path }, forward) => {
    const answer = await forward();
    if (!path.endsWith("/root.veil")) answer.body[answer.body.length - 1] ^= 1;
    return answer;
  };
  t.after(() => (host.proxy.intercept = undefined));
  await field(page, "Search for").fill("cat");
  await button(page, "Search").click();
  await ui.problem(page, "damaged data");
  assert.deepEqual(await ui.shownRows(page), []);
});

test("a multimap is searched by key, and credentials that the server no longer knows leave it readable", async (t) => {
  await Veil.create(s3Store(host.server.s3("notes")), [["k", { n: 1 }], ["k", Uint8Array.of(1, 255)]], { key: KEY });
  const page = await host.visit(t, `${host.url}/#accessKeyId=OLD&secretAccessKey=old&open=notes`);
  await ui.unlock(page, KEY);
  await page.getByText("The server refused the credentials").waitFor();
  await ui.search(page, "k");
  assert.deepEqual(await ui.shownRows(page), [["k", '{"n":1}'], ["k", "0x01ff"]]);
});
