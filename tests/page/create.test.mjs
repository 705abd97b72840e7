import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { httpStore, s3Store, Veil } from "veil-wasm";
import { seededRandom, startProxy, startServer } from "../support/index.mjs";
import * as ui from "./driver.mjs";

const { button, field, PASSPHRASE } = ui;
const host = await ui.startHost();
const PETS = "name,kind\nRex,dog\nTom,cat\nFido,dog\n";
const openStored = (name, passphrase = PASSPHRASE) => Veil.open(httpStore(`${host.server.url}/veil/${name}`), { passphrase });

async function startWithPets(t, options) {
  const page = await host.visit(t, host.ownerUrl, options);
  await ui.chooseFile(page, "My Pets.csv", PETS);
  await field(page, "kind").check();
  return page;
}

test("the printed link's credentials leave the address, and a new tab uploads the sample with none typed", async (t) => {
  const first = await host.visit(t, host.ownerUrl);
  await button(first, "Try a sample").waitFor();
  assert.equal(first.url(), `${host.url}/`);
  assert.deepEqual(await first.evaluate(() => navigation.entries().map(({ url }) => url)), [`${host.url}/`]);

  const page = await first.context().newPage();
  await page.goto(host.url);
  await button(page, "Try a sample").click();
  await page.getByRole("row", { name: /^influenza in diagnosis 1,200 /i }).waitFor();
  assert.equal((await ui.shownRows(page, "The first rows")).length, 5);
  assert.ok((await page.getByRole("table", { name: "Sizes of the keys" }).locator("tbody tr").count()) > 3);
  const planned = await page.locator(".figure").first().innerText();

  await button(page, "Generate a strong one").click();
  const generated = await field(page, "Generated passphrase").innerText();
  assert.match(generated, /^([0-9a-z]{4}-){4}[0-9a-z]{4}$/);
  await field(page, "I have saved this passphrase somewhere safe").check();
  await button(page, "Encrypt and upload").click();
  await ui.unlocked(page);
  await button(page, "Influenza").click();
  await page.getByText("1,200 rows for “Influenza”").waitFor();
  assert.equal((await (await openStored("clinic-visits", generated)).find("diagnosis", "malaria")).length, 5);
  assert.match(planned, /^[\d.]+ kB$/);

  const sent = host.proxy.log.map(({ path, query, headers, requestBody }) => path + query + JSON.stringify(headers) + requestBody).join();
  for (const secret of [generated, host.server.secretAccessKey, "Influenza"]) assert.ok(!sent.includes(secret));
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
  await field(page, "title").check();
  await field(page, "How title is searched").selectOption("Words in it");
  await page.getByText("Advanced").click();
  await field(page, "Query amplification (QA)").fill("0.5");
  await ui.problem(page, /qa/i);
  await field(page, "Query amplification (QA)").fill("2");
  await field(page, "Fanout").fill("6");
  await field(page, "Placement").selectOption("Greedy");
  await page.getByText("in 6 requests").waitFor();
  await ui.upload(page, "books");
  await ui.search(page, "sea old");
  assert.deepEqual(await ui.shownRows(page), [["The Old Sea"]]);
  const { fanout, placement, indexes } = (await openStored("books")).stats();
  assert.deepEqual({ fanout, placement, indexes }, { fanout: 6, placement: "greedy", indexes: [{ column: "title", kind: "words" }] });
});

test("an error that names a reading option opens the options, also from far down the file", async (t) => {
  const page = await host.visit(t, host.ownerUrl);
  await ui.chooseFile(page, "late.csv", `a,b,c\n${"1,2,3\n".repeat(200_000)}4,5\n6,7,8,9\n`);
  await field(page, "a").check();
  await ui.problem(page, /200002.*ragged/);
  await field(page, "Accept ragged rows").check();
  await page.getByText("200,002", { exact: true }).waitFor();

  await button(page, "Choose another file").click();
  await ui.chooseFile(page, "bare.txt", Buffer.from("Export\nZo\xeb:1\nAl:2\n", "latin1"));
  await page.getByText("How to read the file").evaluate((summary) => (summary.parentElement.open = true));
  await field(page, "Delimiter").selectOption("Colon");
  await field(page, "Encoding").selectOption("Windows-1252");
  await field(page, "Skip lines at the top").fill("1");
  await field(page, "Header").selectOption("false");
  await page.getByRole("cell", { name: "Zoë", exact: true }).waitFor();
  assert.deepEqual(await ui.shownRows(page, "The first rows"), [["Zoë", "1"], ["Al", "2"]]);
});

test("a guess made in reading the file is told with the plan", async (t) => {
  const page = await host.visit(t, host.url);
  await ui.chooseFile(page, "report.csv", "Yearly report\n\na,b,c\n1,2,3\n4,5,6\n");
  await field(page, "b").check();
  await page.getByText("Line 3 was taken as the header").waitFor();
});

test("a search that costs much of the file is advised against in the plan, and warned of by the build", async (t) => {
  const page = await host.visit(t, host.ownerUrl);
  // Random, so that the key stays large when it is compressed.
  const random = seededRandom("skewed");
  const lines = Array.from({ length: 3000 }, () => `same,${Buffer.from(random.bytes(100)).toString("base64")}\n`);
  await ui.chooseFile(page, "skewed.csv", `kind,text\n${lines.join("")}`);
  await field(page, "kind").check();
  const advice = /Every lookup downloads .*"same" in column "kind".* set “Search size limit”, which/;
  await page.getByText(advice).waitFor();
  await ui.typeNewPassphrase(page);
  await button(page, "Encrypt and upload").click();
  await ui.unlocked(page);
  assert.match(await page.locator(".warnings").innerText(), advice);
});

test("a mistyped passphrase or name sends nothing, and a database is replaced only on request", async (t) => {
  await Veil.createTable(s3Store(host.server.s3("my-pets")), [{ kind: "fish" }], { passphrase: "old", index: { kind: "text" } });
  const page = await startWithPets(t);
  host.takeRequests();
  await field(page, "New passphrase").fill("abc");
  await page.getByText("This is easy to guess").waitFor();
  await field(page, "Repeat it").fill("abd");
  await button(page, "Encrypt and upload").click();
  await ui.problem(page, "passphrases differ");
  await ui.typeNewPassphrase(page);
  await field(page, "Name").fill("../up");
  await button(page, "Encrypt and upload").click();
  await ui.problem(page, "lower-case letters");
  assert.deepEqual(host.takeRequests(), []);

  await field(page, "Name").fill("my-pets");
  await button(page, "Encrypt and upload").click();
  await ui.problem(page, "already there");
  assert.equal((await (await openStored("my-pets", "old")).find("kind", "fish")).length, 1);
  await field(page, "Name").fill("another");
  await button(page, "Replace that database").waitFor({ state: "detached" });
  await field(page, "Name").fill("my-pets");
  await button(page, "Encrypt and upload").click();
  await button(page, "Replace that database").click();
  await page.getByText("Encrypted and uploaded.").waitFor();
  assert.equal((await (await openStored("my-pets")).find("kind", "dog")).length, 2);
});

test("an upload shows progress, can be cancelled, and can then be repeated", async (t) => {
  const page = await startWithPets(t);
  const stalled = new Promise((resolve) => {
    host.proxy.intercept = (entry, forward) => (entry.method === "PUT" && /[0-9a-f]{32}/.test(entry.path) ? new Promise(() => resolve()) : forward());
  });
  t.after(() => (host.proxy.intercept = undefined));
  await ui.typeNewPassphrase(page);
  await field(page, "Name").fill("stalled");
  await button(page, "Encrypt and upload").click();
  await stalled;
  await page.getByRole("progressbar").waitFor();
  await button(page, "Cancel").click();
  await ui.problem(page, "Cancelled");
  assert.ok(!existsSync(join(host.server.dir, "veil/stalled/root.veil")));

  host.proxy.intercept = undefined;
  await button(page, "Encrypt and upload").click();
  await page.getByText("Encrypted and uploaded.").waitFor();
});

test("another S3 store gets the credentials typed for it, and never this server's", async (t) => {
  const other = await startServer();
  const watched = await startProxy(other.url);
  t.after(() => other.stop());
  const page = await startWithPets(t, { otherOrigins: [watched.url] });
  await ui.typeNewPassphrase(page);
  await page.getByRole("radio", { name: "An S3 store" }).check();
  await field(page, "Address").fill(`${watched.url}/veil/pets/`);
  await field(page, "Access key ID").fill(other.accessKeyId);
  await field(page, "Secret access key").fill("mistyped");
  await button(page, "Encrypt and upload").click();
  await ui.problem(page, "The host refused");
  await field(page, "Secret access key").fill(other.secretAccessKey);
  await button(page, "Encrypt and upload").click();
  await page.getByText("Encrypted and uploaded.").waitFor();

  await button(page, "Lock").click();
  await ui.unlock(page);
  await ui.search(page, "DOG");
  assert.deepEqual(await ui.shownRows(page), [["Rex", "dog"], ["Fido", "dog"]]);
  assert.equal(await button(page, "Add rows").count(), 0);
  const sent = JSON.stringify(watched.log.map(({ query, headers }) => [query, headers]));
  assert.ok(sent.includes(other.accessKeyId) && !sent.includes(host.server.accessKeyId));
  assert.ok(!(await page.evaluate(() => JSON.stringify(localStorage))).includes(other.secretAccessKey));
});
