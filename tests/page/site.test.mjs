import assert from "node:assert/strict";
import { appendFileSync, mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { createHash } from "node:crypto";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { unzipSync } from "fflate";
import { Veil } from "veil-wasm";
import { folderStore } from "veil-wasm/node";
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

/** Publishes the open database, and gives the zip's bytes. */
async function publish(page, label = {}) {
  await button(page, "Publish").click();
  for (const [name, text] of Object.entries(label)) await field(page, name).fill(text);
  const zip = await ui.downloaded(page, "Download the site");
  await page.getByText("Your site is ready").waitFor();
  return zip;
}

/** Makes `folder` hold just what `zip` does, as a new deployment would. */
function deploy(zip, folder) {
  for (const name of readdirSync(folder)) rmSync(join(folder, name), { recursive: true });
  for (const [name, bytes] of Object.entries(unzipSync(zip))) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), bytes);
  }
}

test("a site has its title and date, loads only the reader, and is updated from another device with no alarm", async (t) => {
  const { db, page } = await host.openTable(t, "published");
  const title = "Staff <b>list</b>";
  const folder = tempDir();
  deploy(await publish(page, { Title: title, "Date of the data": "2026-01-31" }), folder);
  const steps = new Set();
  for (const name of ["GitHub Pages", "Cloudflare Pages", "Netlify", "S3"]) {
    await button(page, name).click();
    steps.add(await page.locator(".steps").innerText());
  }
  assert.equal(steps.size, 4);
  const ofPage = (files) => files.filter(([name]) => !/\.veil$|site\.json$/.test(name));
  assert.deepEqual(ofPage(contentsOf(folder)), contentsOf(join(repoRoot, "dist/site")));
  assert.ok(readFileSync(join(folder, "veil-page/veil.wasm")).equals(readFileSync(join(repoRoot, "dist/veil-reader.wasm"))));

  const reader = await host.visit(t, (await serveFolder(folder)).url);
  await reader.getByRole("heading", { name: title }).waitFor();
  await reader.getByText("Data of 31 January 2026").waitFor();
  assert.equal(await reader.title(), title);
  await ui.unlock(reader, ui.KEY);
  await ui.search(reader, "smith");
  await ui.expectColumn(reader, 0, ["E101", "E103"]);

  await db.deleteRow("E101");
  const colleague = await host.visit(t, `${host.ownerUrl}&open=published`);
  await ui.unlock(colleague, ui.KEY);
  deploy(await publish(colleague, { "Date of the data": "2026-02-28" }), folder);
  // With one layer and no pending change, the deleted row is in none of the files.
  const { layers, pendingChanges } = (await Veil.open(folderStore(folder), { key: ui.KEY })).stats();
  assert.deepEqual([layers, pendingChanges, readdirSync(folder).filter((name) => /^[0-9a-f]{32}$/.test(name)).length], [1, 0, 1]);
  await ui.comeBack(reader);
  await ui.expectColumn(reader, 0, ["E103"]);
  await reader.getByText("Data of 28 February 2026").waitFor();
  await reader.reload();
  await ui.unlock(reader, ui.KEY);
});

test("the page and veil-site update each other's site with no alarm", async (t) => {
  const folder = tempDir();
  const file = join(tempDir(), "staff.csv");
  async function buildFrom(rows) {
    writeFileSync(file, ui.csvOf(rows));
    await run(process.execPath, [join(repoRoot, bin["veil-site"]), file, folder], { env: { ...process.env, VEIL_PASSPHRASE: PASSPHRASE }, check: true });
  }
  await buildFrom(ui.STAFF.slice(0, 2));
  const reader = await host.visit(t, (await serveFolder(folder)).url);
  await ui.unlock(reader);

  const editor = await host.visit(t, `${host.url}/#open`);
  const [chooser] = await Promise.all([editor.waitForEvent("filechooser"), button(editor, "Choose a site’s folder").click()]);
  await chooser.setFiles(folder);
  await ui.unlock(editor);
  await button(editor, "Delete row 1").click();
  await ui.expectColumn(editor, 0, ["E102"]);
  const zip = await publish(editor, { Title: "Staff" });
  deploy(zip, folder);
  await ui.comeBack(reader);
  await ui.expectColumn(reader, 0, ["E102"]);

  await buildFrom(ui.STAFF.slice(3));
  await ui.comeBack(reader);
  await ui.expectColumn(reader, 0, ["E104", "E105"]);
  assert.equal(await reader.getByRole("alert").count(), 0);

  // A site's zip is known for one where a table is expected.
  await editor.goto(`${host.url}/#create`);
  await ui.chooseFile(editor, "last month.zip", zip);
  await editor.getByRole("heading", { name: "Staff", exact: true }).waitFor();
});

test("with no host at all, a file becomes a read-only site in any folder of python3 -m http.server", { skip: python.skip }, async (t) => {
  host.proxy.take();
  const maker = await host.visit(t, host.url);
  await ui.chooseFile(maker, dataset("airports.csv"));
  await maker.getByText("Advanced", { exact: true }).click();
  await field(maker, "Whole answers for city").selectOption("How it starts");
  await ui.create(maker);
  const zip = join(tempDir(), "airports.zip");
  writeFileSync(zip, await publish(maker));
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
    await ui.search(page, "sea tacoma intl");
    assert.deepEqual((await ui.shownRows(page)).map((row) => row.slice(0, 3)), [["SEA", "Seattle-Tacoma Intl", "Seattle"]]);
    await field(page, "Look in").selectOption("city");
    await ui.search(page, "seatt");
    assert.deepEqual((await ui.shownRows(page)).map(([iata]) => iata), ["BFI", "SEA"]);
    assert.equal(await page.getByRole("button", { name: /Add|Delete|Edit|Import|Publish/ }).count(), 0);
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
  await button(page, "What the host sees").click();
  await ui.search(page, "JFK");
  await ui.search(page, "NEW7");
  assert.deepEqual((await ui.shownRows(page)).map((row) => row.slice(0, 2)), [["NEW7", names[7]]]);
  const [ofAdded, ofBuilt] = await page.locator(".comparison tbody td:nth-child(2)").allInnerTexts();
  assert.match(ofAdded, /4 requests/);
  assert.equal(ofAdded, ofBuilt);
});

test("a site opens a table that has only a sort, browses it, and exports its rows", async (t) => {
  const { folder } = await publishedAirports("--sort", "name");
  const page = await host.visit(t, (await serveFolder(folder)).url);
  await ui.unlock(page);
  await page.getByPlaceholder("No column is searched by its words").waitFor();
  await page.getByText("3,376 rows").waitFor();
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
  page.context().on("request", (request) => request.url().endsWith("/root.veil") || requests.push(request.url()));
  await ui.search(page, "kenn new york");
  assert.deepEqual((await ui.shownRows(page)).map(([iata]) => iata), ["JFK"]);
  await ui.search(page, "xyzzy");
  assert.match(await page.locator(".outcome").innerText(), /^No rows/);
  assert.deepEqual(requests, []);
  await field(page, "Look in").selectOption("iata");
  await ui.search(page, "SEA");
  assert.equal((await ui.shownRows(page))[0][2], "Seattle");
  assert.equal(requests.length, 4);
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
