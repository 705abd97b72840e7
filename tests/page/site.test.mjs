import assert from "node:assert/strict";
import { appendFileSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { createHash } from "node:crypto";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { dataset, INSECURE_HOST, needs, repoRoot, run, runVeil, serveFolder, startProcess, tempDir } from "../support/index.mjs";
import * as ui from "./driver.mjs";

const { button, field, PASSPHRASE } = ui;
const host = await ui.startHost();
const python = await needs("python3");
const { bin } = JSON.parse(readFileSync(join(repoRoot, "package.json"), "utf8"));
const veilSite = (...args) => run(process.execPath, [join(repoRoot, bin["veil-site"]), ...args]);
const contentsOf = (folder) => ui.filesIn(folder).map((name) => [name, readFileSync(join(folder, name), "latin1")]);

/** A folder that passes for a database, with these further files. */
function folderWith(files) {
  const folder = tempDir();
  for (const [name, text] of Object.entries({ "root.veil": "VEIL", ...files })) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
  return folder;
}

test("the zip is a read-only site in any folder of python3 -m http.server", { skip: python.skip }, async (t) => {
  const maker = await host.visit(t, host.url);
  await ui.chooseFile(maker, dataset("airports.csv"));
  await field(maker, "iata").check();
  await field(maker, "city").check();
  await field(maker, "How city is searched").selectOption("How it starts");
  await ui.typeNewPassphrase(maker);
  const zip = join(tempDir(), "airports.zip");
  writeFileSync(zip, await ui.downloaded(maker, "Encrypt and download"));
  assert.deepEqual(host.proxy.log.filter(({ method }) => method !== "GET"), []);

  const served = tempDir();
  const folder = join(served, "some where", "deep");
  await run(python.path, ["-m", "zipfile", "--extract", zip, folder], { check: true });
  assert.deepEqual(ui.filesIn(folder).filter((name) => /(^|\/)[._]/.test(name)), []);
  const args = ["-u", "-m", "http.server", "0", "--bind", "127.0.0.1", "--directory", served];
  const server = await startProcess(python.path, args, { ready: /port (\d+)/ });
  t.after(() => server.stop());

  // The second has no secure context, as on a plain HTTP host.
  for (const address of [`127.0.0.1:${server.match[1]}/some where/deep`, `${INSECURE_HOST}:${server.match[1]}/some where/deep/index.html`]) {
    const page = await host.visit(t, `http://${address}`);
    await ui.unlock(page);
    await ui.search(page, "sea");
    assert.deepEqual((await ui.shownRows(page)).map((row) => row.slice(0, 3)), [["SEA", "Seattle-Tacoma Intl", "Seattle"]]);
    await field(page, "Column").selectOption("city");
    await ui.search(page, "seatt");
    assert.deepEqual((await ui.shownRows(page)).map(([iata]) => iata), ["BFI", "SEA"]);
    assert.equal(await page.getByRole("button", { name: /Add|Delete|Change/ }).count(), 0);
    assert.equal(await page.locator(".warnings").innerText(), "");
  }

  const fromDisk = await host.visit(t, pathToFileURL(join(folder, "index.html")).href);
  await fromDisk.getByRole("heading", { name: "This page needs a web host" }).waitFor();
  assert.equal((await veilSite(folder)).code, 0);
});

test("veil-site puts the page beside a database from veil build", async (t) => {
  const folder = join(tempDir(), "db");
  await runVeil(["build", dataset("airports.csv"), folder, "--index", "iata"], { passphrase: PASSPHRASE, check: true });
  const database = contentsOf(folder);
  assert.equal((await veilSite(folder)).code, 0);
  assert.deepEqual(contentsOf(folder).filter(([name]) => !/^(index\.html|veil-page\/)/.test(name)), database);

  const page = await host.visit(t, (await serveFolder(folder)).url);
  await ui.unlock(page);
  await ui.search(page, "JFK");
  assert.equal((await ui.shownRows(page))[0][1], "John F Kennedy Intl");
  await button(page, "Details").click();
  await button(page, "Check for damage").click();
  await page.getByText("All is intact").waitFor();
});

/** A published folder of airports, and a way to run `veil` on it. */
async function publishedAirports(...options) {
  const folder = join(tempDir(), "db");
  const veil = (...args) => runVeil(args, { passphrase: PASSPHRASE, check: true });
  await veil("build", dataset("airports.csv"), folder, ...options);
  assert.equal((await veilSite(folder)).code, 0);
  return { folder, veil };
}

test("a site shows rows that wait in a segment, and a search of them looks like any other", async (t) => {
  const { folder, veil } = await publishedAirports("--index", "iata");
  const added = join(tempDir(), "added.csv");
  const names = Array.from({ length: 200 }, (_, number) => `Landing strip ${number} `.repeat(5).trim());
  writeFileSync(added, `iata,name\n${names.map((name, number) => `NEW${number},${name}\n`).join("")}`);
  await veil("add", folder, added);
  assert(ui.filesIn(folder).some((name) => name.endsWith("/changes.veil")));

  const page = await host.visit(t, (await serveFolder(folder)).url);
  await ui.unlock(page);
  await ui.search(page, "JFK");
  await ui.search(page, "NEW7");
  assert.deepEqual((await ui.shownRows(page)).map((row) => row.slice(0, 2)), [["NEW7", names[7]]]);
  const [ofAdded, ofBuilt] = await page.locator(".comparison tbody td:nth-child(2)").allInnerTexts();
  assert.match(ofAdded, /4 requests/);
  assert.equal(ofAdded, ofBuilt);
});

test("a site opens a table that has only a sort, says that it cannot search it, and exports its rows", async (t) => {
  const { folder } = await publishedAirports("--sort", "name");
  const page = await host.visit(t, (await serveFolder(folder)).url);
  await ui.submitPassphrase(page);
  await page.getByText("This page cannot search a table that has no index and no searched column.").waitFor();
  assert.equal(await button(page, "Search").count(), 0);
  await button(page, "Details").click();
  const lines = String(await ui.downloaded(page, "As JSON Lines")).trimEnd().split("\n");
  assert.equal(lines.length, 3376);
  assert.equal(JSON.parse(lines[0]).name, "Thigpen");
});

test("a site searches the words of a small table with no request", async (t) => {
  const { folder } = await publishedAirports("--search", "name,city", "--index", "iata");
  const page = await host.visit(t, (await serveFolder(folder)).url);
  await ui.unlock(page);
  const requests = [];
  page.context().on("request", (request) => requests.push(request.url()));
  await ui.search(page, "kenn new york");
  assert.deepEqual((await ui.shownRows(page)).map(([iata]) => iata), ["JFK"]);
  await ui.search(page, "xyzzy");
  assert.match(await page.locator(".outcome").innerText(), /^No rows/);
  assert.deepEqual(requests, []);
  await field(page, "Column").selectOption("iata");
  await ui.search(page, "SEA");
  assert.equal((await ui.shownRows(page))[0][2], "Seattle");
  assert.equal(requests.length, 4);
});

test("a site fetches a further page only on a click, and never says no rows while pages remain", async (t) => {
  const { folder, veil } = await publishedAirports("--search", "name,country", "--place-rows", "host");
  const page = await host.visit(t, (await serveFolder(folder)).url);
  await ui.unlock(page);
  const more = button(page, "Fetch the next page");
  const outcome = () => page.locator(".outcome").innerText();
  async function fetchMore() {
    const before = await page.locator(".requests").textContent();
    await more.click();
    await page.waitForFunction((text) => document.querySelector(".requests").textContent !== text, before);
    await page.locator("[aria-busy=false] .outcome").waitFor();
  }

  // Both words are common, and no row has them in this order.
  await ui.search(page, '"usa municipal"');
  assert.match(await outcome(), /^Pages remain to be searched/);
  await page.getByText("It shows the host that your answer is at least that long").waitFor();
  assert.equal(await page.locator(".comparison tbody tr").count(), 1);

  await ui.search(page, "county");
  assert.match(await outcome(), /^\d+ rows so far/);
  while (await more.count()) await fetchMore();
  const all = (await veil("search", folder, "county", "--all")).stdout.trimEnd().split("\n").map((line) => JSON.parse(line).iata);
  assert.equal(await outcome(), `${all.length} rows for “county”`);
  assert.deepEqual((await ui.allRows(page)).map(([iata]) => iata), all);
});

test("veil-site updates its own older files", async () => {
  const sha256 = [createHash("sha256").update("older").digest("hex")];
  const folder = folderWith({ "index.html": "older", "veil-page/files.json": JSON.stringify({ generator: "veil-site", sha256 }) });
  assert.equal((await veilSite(folder)).code, 0);
  assert.deepEqual(contentsOf(folder).filter(([name]) => name !== "root.veil"), contentsOf(join(repoRoot, "dist/site")));
});

test("veil-site changes nothing when a file is not its own", async () => {
  const edited = folderWith({});
  await veilSite(edited);
  appendFileSync(join(edited, "veil-page/page.css"), "h1 { color: red }");
  const linked = folderWith({});
  symlinkSync(join(linked, "nowhere"), join(linked, "index.html"));
  const others = ["index.html", "veil-page", "veil-page/worker.js", "veil-page/files.json"].map((name) => folderWith({ [name]: "mine" }));

  for (const folder of [edited, linked, ...others]) {
    const before = contentsOf(folder);
    const { code, stderr } = await veilSite(folder);
    assert.equal(code, 1);
    assert.match(stderr, /^veil-site: .* is in the way.*\n$/);
    assert.deepEqual(contentsOf(folder), before);
  }
});

test("veil-site explains wrong use", async () => {
  assert.match((await veilSite(tempDir())).stderr, /holds no database/);
  assert.match((await veilSite(join(tempDir(), "absent"))).stderr, /is not a folder/);
  assert.equal((await veilSite()).code, 2);
  assert.match((await veilSite("--help")).stdout, /^Usage: veil-site DB_FOLDER/);
});
