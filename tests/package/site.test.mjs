// `veil-site FILE FOLDER`, as installed from the tarball, with no `veil` at hand.
import assert from "node:assert/strict";
import { existsSync, readFileSync, readdirSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { generateKey, Veil } from "veil-wasm";
import { folderStore } from "veil-wasm/node";
import * as ui from "../page/driver.mjs";
import { dataset, needs, run, scrubbedEnv, serveFolder, tempDir } from "../support/index.mjs";
import { onTerminal } from "../support/terminal.mjs";
import { packedApp } from "./consumer.mjs";

const { PASSPHRASE: passphrase } = ui;
const { app } = await packedApp();
const command = join(app, "node_modules/.bin/veil-site");
const python = await needs("python3");
const host = await ui.startHost();
const key = generateKey();

const veilSite = (args, env = {}) => run(command, args, { env: scrubbedEnv({ PATH: dirname(process.execPath), ...env }) });

function fileOf(text, name = "rows.csv") {
  const path = join(tempDir(), name);
  writeFileSync(path, text);
  return path;
}

const withKey = ["--key-file", fileOf(`${key}\n`, "key")];
const newFolder = () => join(tempDir(), "site");
const filesIn = (folder) => readdirSync(folder, { recursive: true }).filter((name) => statSync(join(folder, name)).isFile()).sort();
const contentsOf = (folder) => filesIn(folder).map((name) => [name, readFileSync(join(folder, name), "latin1")]);
const open = (folder, secret = { key }) => Veil.open(folderStore(folder), secret);

async function succeeds(args, env) {
  const result = await veilSite(args, env);
  assert.equal(result.code, 0, result.stderr);
  return result;
}

test("a file becomes a site, and next month's file reaches a returning reader with no alarm", async (t) => {
  const folder = newFolder();
  const env = { VEIL_PASSPHRASE: passphrase };
  const { stdout, stderr } = await succeeds([dataset("airports.csv"), folder, "--title", "Airports"], env);
  assert.match(stdout, /^3,376 rows, searched by iata, name, city.*\n.*\n.*a search sends nothing\.\nWrote .*index\.html\./);
  assert.match(stderr, /^Reading\n[^]*Encrypting\n$/);
  assert.deepEqual(contentsOf(folder).filter(([, text]) => text.includes("Kennedy") || text.includes(passphrase)), []);

  const page = await host.visit(t, (await serveFolder(folder)).url);
  await ui.unlock(page);
  await ui.search(page, "kennedy new york");
  assert.deepEqual((await ui.shownRows(page)).map(([iata]) => iata), ["JFK"]);

  await (await open(folder, { passphrase })).addSecret({ key });
  const oldLayer = filesIn(folder).filter((name) => /^[0-9a-f]{32}\//.test(name));
  const renamed = readFileSync(dataset("airports.csv"), "utf8").replace("John F Kennedy Intl", "Idlewild");
  await succeeds([fileOf(renamed), folder, ...withKey]);
  assert.ok(oldLayer.length > 0);
  assert.deepEqual(oldLayer.filter((name) => existsSync(join(folder, name))), []);
  const label = JSON.parse(readFileSync(join(folder, "veil-page/site.json"), "utf8"));
  assert.equal(label.title, "Airports");
  assert.match(label.date, /^\d{4}-\d\d-\d\d$/);

  await page.reload();
  await ui.unlock(page);
  await ui.search(page, "idlew");
  assert.deepEqual((await ui.shownRows(page)).map((row) => row.slice(0, 2)), [["JFK", "Idlewild"]]);
});

test("an update keeps the searched columns unless it names others, and an overwrite takes other columns", async () => {
  const folder = newFolder();
  const file = fileOf("name;city\nAnn;Oslo\nBo;Rome\n");
  await succeeds([file, folder, "--search", "name", ...withKey]);
  const reader = await open(folder);
  async function after(args, text) {
    await succeeds([...args, ...withKey]);
    await reader.refresh();
    return (await reader.search(text)).rows;
  }
  assert.deepEqual(await after([fileOf("name,city\nAnn,Bergen\n"), folder], "bergen"), []);
  assert.deepEqual(await after([file, folder, "--search", "name,city", "--index", "city:text"], "rome"), [{ name: "Bo", city: "Rome" }]);
  assert.deepEqual(reader.stats().indexes, [{ column: "city", kind: "text" }]);
  assert.deepEqual(await after([fileOf("title\nDune\n"), folder, "--overwrite"], "dune"), [{ title: "Dune" }]);
});

test("a site in format 1 is updated in format 1", async () => {
  const folder = newFolder();
  await Veil.createTable(folderStore(folder), [{ name: "Ann" }], { key, index: { name: "text" }, formatVersion: 1 });
  await succeeds([fileOf("name\nBo\n"), folder, ...withKey]);
  const db = await open(folder);
  assert.deepEqual([db.stats().formatVersion, await db.find("name", "ann"), await db.find("name", "bo")], [1, [], [{ name: "Bo" }]]);
  assert.match((await veilSite([fileOf("name\nCy\n"), folder, "--search", "name", ...withKey])).stderr, /format 1.*--overwrite/);
});

test("a failure names its cause, and leaves the site as it was", async () => {
  const folder = newFolder();
  const file = fileOf("name,city\nAnn,Oslo\n");
  await succeeds([file, folder, "--search", "name", ...withKey]);
  writeFileSync(join(folder, "inside.csv"), "name\nBo\n");
  const kept = () => contentsOf(folder).filter(([name]) => name !== "probe.veil");
  const before = kept();
  const failures = [
    [[file, folder], /set VEIL_PASSPHRASE/],
    [[file, folder, "--key-file", fileOf(generateKey())], /\[WRONG_SECRET\]$/],
    [[file, folder, "--key-file", key], /^veil-site: the key file could not be read \(ENOENT\)$/],
    [[fileOf('name,city\nAnn,"Oslo\n'), folder, ...withKey], /line 2.*\[BAD_INPUT\]$/],
    [[fileOf("title,year\nDune,1965\n"), folder, ...withKey], /"name"/],
    [[fileOf("name,city\n"), folder, ...withKey], /no rows/],
    [[fileOf("name,city\nBo,Rome\n"), folder, "--search", "nmae", ...withKey], /"nmae"/],
    [[join(folder, "inside.csv"), folder, ...withKey], /uploaded unencrypted/],
    [[file], /is not a folder; to make a site of it/],
  ];
  for (const [args, cause] of failures) {
    const { code, stdout, stderr } = await veilSite(args);
    assert.deepEqual([code, stdout], [1, ""], stderr);
    assert.match(stderr.trimEnd().split("\n").at(-1), cause);
    assert.deepEqual(kept(), before, String(cause));
  }
  assert.equal((await veilSite([folder, folder])).code, 2);
});

test("on a terminal it asks twice for a new passphrase, and shows progress but not what is typed", { skip: python.skip }, async () => {
  const folder = newFolder();
  const typed = (...answers) => onTerminal(python.path, [command, fileOf("name\nAnn\n"), folder], answers);
  assert.match((await typed(passphrase, "another")).stdout, /the passphrases differ/);
  assert.ok(!existsSync(folder));
  const { code, stdout } = await typed(passphrase, passphrase);
  assert.equal(code, 0);
  assert.match(stdout, /Reading 100%/);
  assert.ok(!stdout.includes(passphrase));
  assert.equal((await open(folder, { passphrase })).stats().records, 1);

  const other = newFolder();
  const given = await onTerminal(python.path, [command, fileOf("name\nAnn\n"), other], [""]);
  const [, generated] = /cannot be recovered:\s+(.+)/.exec(given.stdout);
  assert.equal((await open(other, { passphrase: generated })).stats().records, 1);
});
