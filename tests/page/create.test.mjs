/** From a file to searching. */
import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { strToU8, zipSync } from "fflate";
import { httpStore, s3Store, Veil } from "veil-wasm";
import { seededRandom, startProxy, startServer, storedText } from "../support/index.mjs";
import * as ui from "./driver.mjs";

const { button, field, PASSPHRASE } = ui;
const host = await ui.startHost();
const PETS = "name,kind\nRex,dog\nTom,cat\nFido,dog\n";
const openStored = (name, passphrase = PASSPHRASE) => Veil.open(httpStore(`${host.server.url}/veil/${name}`), { passphrase });
const cost = (page) => page.locator(".cost").innerText();
const advanced = (page) => page.getByText("Advanced", { exact: true }).click();

async function startWithPets(t, options) {
  const page = await host.visit(t, host.ownerUrl, options);
  await ui.chooseFile(page, "My Pets.csv", PETS);
  await cost(page);
  return page;
}

/** The least that is an Excel workbook. */
function workbookOf(rows) {
  const main = "http://schemas.openxmlformats.org/spreadsheetml/2006/main";
  const related = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
  const relation = (type, target) =>
    `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"><Relationship Id="r1" Type="${related}/${type}" Target="${target}"/></Relationships>`;
  const cell = (text, name) => (/^\d+$/.test(text) ? `<c r="${name}"><v>${text}</v></c>` : `<c r="${name}" t="inlineStr"><is><t>${text}</t></is></c>`);
  const lines = rows.map((row, at) => `<row r="${at + 1}">${row.map((text, column) => cell(text, `${"ABCDEF"[column]}${at + 1}`)).join("")}</row>`);
  const parts = {
    "[Content_Types].xml": '<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types"/>',
    "_rels/.rels": relation("officeDocument", "xl/workbook.xml"),
    "xl/workbook.xml": `<workbook xmlns="${main}" xmlns:r="${related}"><sheets><sheet name="Staff" sheetId="1" r:id="r1"/></sheets></workbook>`,
    "xl/_rels/workbook.xml.rels": relation("worksheet", "worksheets/sheet1.xml"),
    "xl/worksheets/sheet1.xml": `<worksheet xmlns="${main}"><sheetData>${lines.join("")}</sheetData></worksheet>`,
  };
  return zipSync(Object.fromEntries(Object.entries(parts).map(([name, xml]) => [name, strToU8(xml)])));
}

test("an Excel staff list becomes searchable with nothing chosen but a passphrase", async (t) => {
  const page = await host.visit(t, host.ownerUrl);
  await ui.chooseFile(page, "Staff list 2026.xlsx", workbookOf([ui.STAFF_COLUMNS, ...ui.STAFF]));
  assert.match(await cost(page), /^5 rows will take [\d.]+ kB, encrypted\. A device downloads [\d.]+ kB/);
  assert.deepEqual(await ui.shownRows(page, "The first rows"), ui.STAFF);
  await ui.create(page);
  await page.getByRole("heading", { name: "Staff list 2026" }).waitFor();
  await ui.search(page, "Smith");
  await ui.expectColumn(page, 1, ["Anna Smith", "Tom Smithers"]);

  const { id, search, sort } = (await openStored("staff-list-2026")).stats();
  assert.deepEqual({ id, search }, { id: "Staff no", search: ui.STAFF_COLUMNS });
  assert.deepEqual(sort.map(({ column, kind }) => [column, kind]), [["Start date", "date"], ["Salary", "number"]]);
});

test("a date that reads two ways is asked about, and a column that repeats far down is no id", async (t) => {
  const page = await host.visit(t, host.ownerUrl, { locale: "en-GB" });
  const lines = Array.from({ length: 5200 }, (_, at) => `${at % 5100},0${1 + (at % 9)}/04/2020\n`);
  await ui.chooseFile(page, "orders.csv", `order no,day\n${lines.join("")}`);
  assert.match(await cost(page), /^5,200 rows/);
  assert.equal(await field(page, "Id column").inputValue(), "");
  await page.getByLabel("How is “01/04/2020” in day meant?").selectOption("Dates, month first");
  await advanced(page);
  assert.equal(await field(page, "Sort day as").inputValue(), "date:mdy");
});

test("the printed link's credentials leave the address, and a new tab uploads the sample with none typed", async (t) => {
  const first = await host.visit(t, host.ownerUrl);
  await button(first, "Try a sample").waitFor();
  assert.equal(first.url(), `${host.url}/`);
  assert.deepEqual(await first.evaluate(() => navigation.entries().map(({ url }) => url)), [`${host.url}/`]);

  const page = await first.context().newPage();
  await page.goto(host.url);
  await button(page, "Try a sample").click();
  await advanced(page);
  await field(page, "Whole answers for Diagnosis").selectOption("Whole value");
  await page.getByRole("row", { name: /^influenza in diagnosis 120 /i }).waitFor();
  assert.equal((await ui.shownRows(page, "The first rows")).length, 5);
  assert.ok((await page.getByRole("table", { name: "Sizes of the keys" }).locator("tbody tr").count()) > 3);
  assert.match(await page.locator(".figure").first().innerText(), /^[\d.]+ kB$/);

  await button(page, "Generate a strong one").click();
  const generated = await field(page, "Generated passphrase").innerText();
  assert.ok(generated.split(/[ -]/).length >= 6, generated);
  await field(page, "I have saved this passphrase somewhere safe").check();
  await button(page, "Encrypt and open").click();
  await ui.unlocked(page);
  await field(page, "Look in").selectOption("Diagnosis");
  await ui.search(page, "Influenza");
  await page.getByText("120 rows for “Influenza”").waitFor();
  assert.equal((await (await openStored("clinic-visits", generated)).find("Diagnosis", "malaria")).length, 1);

  const sent = host.proxy.log.map(({ path, query, headers, requestBody }) => path + query + JSON.stringify(headers) + requestBody).join();
  for (const secret of [generated, host.server.secretAccessKey, "Influenza"]) assert.ok(!sent.includes(secret));
});

test("a passphrase can be shown, its outer space is pointed out, and a weak one takes a tick", async (t) => {
  const page = await startWithPets(t);
  await ui.typeNewPassphrase(page, "hunter2 ");
  await page.getByText("It ends with a space").waitFor();
  assert.equal(await field(page, "New passphrase").getAttribute("type"), "password");
  await button(page, "Show new passphrase").click();
  assert.equal(await field(page, "New passphrase").getAttribute("type"), "text");

  await page.getByText("This is easy to guess").waitFor();
  await field(page, "Name").fill("Weak pets");
  host.takeRequests();
  await button(page, "Encrypt and open").click();
  assert.ok(await field(page, "Use this weak passphrase anyway").evaluate((box) => box === document.activeElement));
  assert.deepEqual(host.takeRequests(), []);
  await field(page, "Use this weak passphrase anyway").check();
  await button(page, "Encrypt and open").click();
  await ui.unlocked(page);
  assert.equal(await page.locator(".warnings").innerText(), "");
  assert.equal((await openStored("weak-pets", "hunter2 ")).stats().records, 3);
});

test("a dropped file is built with the chosen kind of search and the paper's settings", async (t) => {
  const page = await host.visit(t, host.ownerUrl);
  await button(page, "Choose a file").waitFor();
  const dataTransfer = await page.evaluateHandle(() => {
    const transfer = new DataTransfer();
    transfer.items.add(new File(["title\nThe Old Sea\nA New Sea\n"], "books.csv"));
    return transfer;
  });
  await page.dispatchEvent(".drop", "drop", { dataTransfer });
  await advanced(page);
  await field(page, "Search title").uncheck();
  await field(page, "Whole answers for title").selectOption("Words in it");
  await field(page, "Query amplification (QA)").fill("0.5");
  await ui.problem(page, /qa/i);
  await field(page, "Query amplification (QA)").fill("2");
  await field(page, "Fanout").fill("6");
  await field(page, "Placement").selectOption("Greedy");
  await page.getByText("in 6 requests").waitFor();
  await ui.create(page, "books");
  await ui.search(page, "sea old");
  assert.deepEqual(await ui.shownRows(page), [["The Old Sea"]]);
  const { fanout, placement, indexes } = (await openStored("books")).stats();
  assert.deepEqual({ fanout, placement, indexes }, { fanout: 6, placement: "greedy", indexes: [{ column: "title", kind: "words" }] });
});

test("an error that names a reading option opens the options, also from far down the file", async (t) => {
  const page = await host.visit(t, host.ownerUrl);
  await ui.chooseFile(page, "late.csv", `a,b,c\n${`1,2,${"x".repeat(100)}\n`.repeat(12_000)}4,5\n6,7,8,9\n`);
  await ui.problem(page, /12003.*uneven/);
  await field(page, "Accept uneven rows").check();
  await page.getByText("12,002 rows will take").waitFor();

  await button(page, "Choose another file").click();
  await ui.chooseFile(page, "bare.txt", Buffer.from("Export\nZo\xeb:1\nAl:2\n", "latin1"));
  await page.getByText("How to read the file").evaluate((summary) => (summary.parentElement.open = true));
  await field(page, "Delimiter").selectOption("Colon");
  await field(page, "Encoding").selectOption("windows-1252");
  await field(page, "Skip lines at the top").fill("1");
  await field(page, "Header").selectOption("false");
  await page.getByRole("cell", { name: "Zoë", exact: true }).waitFor();
  assert.deepEqual(await ui.shownRows(page, "The first rows"), [["Zoë", "1"], ["Al", "2"]]);
});

test("a guess made in reading the file is told with the plan", async (t) => {
  const page = await host.visit(t, host.url);
  await ui.chooseFile(page, "report.csv", "Yearly report\n\na,b,c\n1,2,3\n4,5,6\n");
  await page.getByText("Line 3 was taken as the header").waitFor();
});

test("a search that costs much of the file is advised against before the build", async (t) => {
  const page = await host.visit(t, host.ownerUrl);
  // Random, so that the key stays large when it is compressed.
  const random = seededRandom("skewed");
  const lines = Array.from({ length: 3000 }, () => `same,${Buffer.from(random.bytes(100)).toString("base64")}\n`);
  await ui.chooseFile(page, "skewed.csv", `kind,text\n${lines.join("")}`);
  await advanced(page);
  await field(page, "Search text").uncheck();
  await field(page, "Whole answers for kind").selectOption("Whole value");
  const advice = /Every lookup downloads .*"same" in column "kind".* set “Search size limit”, which/;
  await page.getByText(advice).waitFor();
  assert.match(await cost(page), /“Advanced” has advice/);
  assert.doesNotMatch(await page.locator("main").innerText(), /[KM]iB/);
});

test("a mistyped passphrase sends nothing, a name stays in its folder, and a database is replaced only on request", async (t) => {
  await Veil.createTable(s3Store(host.server.s3("my-pets")), [{ kind: "fish" }], { passphrase: "old", onWarning() {}, index: { kind: "text" } });
  const page = await startWithPets(t);
  host.takeRequests();
  await field(page, "New passphrase").fill(PASSPHRASE);
  await field(page, "Repeat it").fill(`${PASSPHRASE}s`);
  await button(page, "Encrypt and open").click();
  await ui.problem(page, "passphrases differ");
  await ui.typeNewPassphrase(page);
  await field(page, "Name").fill("../up");
  await page.getByText(`at ${host.url}/veil/up.`).waitFor();
  assert.deepEqual(host.takeRequests(), []);

  await field(page, "Name").fill("my-pets");
  await button(page, "Encrypt and open").click();
  await ui.problem(page, "already there");
  assert.equal((await (await openStored("my-pets", "old")).find("kind", "fish")).length, 1);
  await field(page, "Name").fill("another");
  await button(page, "Replace that database").waitFor({ state: "detached" });
  await field(page, "Name").fill("my-pets");
  await button(page, "Encrypt and open").click();
  await button(page, "Replace that database").click();
  await page.getByText("Encrypted and saved.").waitFor();
  assert.equal((await (await openStored("my-pets")).search("dog")).rows.length, 2);
});

test("an upload shows progress, can be cancelled, and can then be repeated", async (t) => {
  const page = await startWithPets(t);
  const stalled = new Promise((resolve) => {
    host.proxy.intercept = (entry, forward) => (entry.method === "PUT" && /[0-9a-f]{32}/.test(entry.path) ? new Promise(() => resolve()) : forward());
  });
  t.after(() => (host.proxy.intercept = undefined));
  await ui.typeNewPassphrase(page);
  await field(page, "Name").fill("stalled");
  await button(page, "Encrypt and open").click();
  await stalled;
  await page.getByRole("progressbar").waitFor();
  await button(page, "Cancel").click();
  await ui.problem(page, "Cancelled");
  assert.ok(!existsSync(join(host.server.dir, "veil/stalled/root.veil")));

  host.proxy.intercept = undefined;
  await button(page, "Encrypt and open").click();
  await page.getByText("Encrypted and saved.").waitFor();
});

test("another S3 store gets the credentials typed for it, and never this server's", async (t) => {
  const other = await startServer();
  const watched = await startProxy(other.url);
  t.after(() => other.stop());
  const page = await startWithPets(t, { otherOrigins: [watched.url] });
  await ui.typeNewPassphrase(page);
  await page.getByText("Change where it is kept").click();
  await page.getByRole("radio", { name: "An S3 store" }).check();
  await field(page, "Address").fill(`${watched.url}/veil/pets/`);
  await field(page, "Access key ID").fill(other.accessKeyId);
  await field(page, "Secret access key").fill("mistyped");
  await button(page, "Encrypt and open").click();
  await ui.problem(page, "The host refused");
  await field(page, "Secret access key").fill(other.secretAccessKey);
  await button(page, "Encrypt and open").click();
  await page.getByText("Encrypted and saved.").waitFor();

  await button(page, "Lock").click();
  await ui.unlock(page);
  await ui.search(page, "DOG");
  assert.deepEqual(await ui.shownRows(page), [["Rex", "dog"], ["Fido", "dog"]]);
  assert.equal(await button(page, "Add a row").count(), 0);
  const sent = JSON.stringify(watched.log.map(({ query, headers }) => [query, headers]));
  assert.ok(sent.includes(other.accessKeyId) && !sent.includes(host.server.accessKeyId));
  assert.ok(!(await storedText(page)).includes(other.secretAccessKey));
});
