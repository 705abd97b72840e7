/** Coming back: the list of databases, older roots, and what release 1.0.0 left. */
import assert from "node:assert/strict";
import { cpSync, existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { s3Store, Veil } from "veil-wasm";
import { repoRoot, serveFolder, storedText, tempDir } from "../support/index.mjs";
import * as ui from "./driver.mjs";

const { button, field, KEY, PASSPHRASE } = ui;
const host = await ui.startHost();
const FIXTURES = join(repoRoot, "fixtures/v1");
const released = JSON.parse(readFileSync(join(FIXTURES, "manifest.json"), "utf8")).find(({ name }) => name === "table");
const listed = (page) => page.getByRole("list", { name: "Databases" }).getByRole("link").allInnerTexts();
const rootOf = (name) => join(host.server.dir, "veil", name, "root.veil");

async function confirmDeleting(page, title) {
  await field(page, "I understand that this cannot be undone").check();
  await button(page, "Delete it").click();
  await ui.outcome(page, page.getByText(`“${title}” was deleted.`));
}

test("the device lists its databases, to open, forget or delete", async (t) => {
  const { page } = await host.openTable(t, "forgotten");
  await host.createTable("doomed");
  await page.goto(`${host.url}/#open=doomed`);
  await ui.unlock(page, KEY);
  await page.getByRole("link", { name: "New" }).click();
  await ui.chooseFile(page, "My pets.csv", "name\nRex\n");
  await page.getByText("Change where it is kept").click();
  await page.getByRole("radio", { name: "This browser" }).check();
  await ui.create(page);

  await page.goto(host.url);
  await page.getByRole("heading", { name: "Your databases" }).waitFor();
  assert.deepEqual(await listed(page), ["My pets", "doomed", "forgotten"]);
  await page.getByRole("link", { name: "My pets" }).click();
  await ui.unlock(page);
  await ui.expectColumn(page, 0, ["Rex"]);
  await page.getByRole("link", { name: "Databases" }).click();

  assert.match(await storedText(page), /veil\/forgotten/);
  await button(page, "Forget forgotten").click();
  await page.getByText("This device has forgotten").waitFor();
  await button(page, "Delete My pets").click();
  await confirmDeleting(page, "My pets");
  await button(page, "Delete doomed").click();
  await ui.unlock(page, KEY);
  await confirmDeleting(page, "doomed");
  assert.deepEqual([await listed(page), existsSync(rootOf("forgotten")), existsSync(rootOf("doomed"))], [[], true, false]);
  assert.doesNotMatch(await storedText(page), /forgotten|my-pets|doomed/);
});

test("an older root is taken only on request", async (t) => {
  const { page } = await host.openTable(t, "restored");
  const backup = readFileSync(rootOf("restored"));
  await button(page, "Delete row 1").click();
  await page.getByText("4 rows").waitFor();
  await button(page, "Lock").click();
  writeFileSync(rootOf("restored"), backup);
  await ui.submitPassphrase(page, KEY);
  await ui.problem(page, "not the version that this device last saw");
  assert.doesNotMatch(await page.getByRole("alert").innerText(), /commit|ROLLBACK/);
  await button(page, "I expected this: use the host’s version").click();
  await page.getByText("5 rows").waitFor();
});

test("a link to a database written by 1.0.0 opens it as before, and the upgrade says what becomes of its sites", async (t) => {
  cpSync(join(FIXTURES, "table"), join(host.server.dir, "veil/released"), { recursive: true });
  const [secret] = released.secrets;
  const db = await Veil.open(s3Store(host.server.s3("released")), secret);
  const before = await ui.storedRows(db);
  const page = await host.visit(t, `${host.ownerUrl}&open=${host.url}/veil/released`);
  await ui.unlock(page, secret.key);
  await field(page, "Look in").selectOption("city");
  await ui.search(page, "Bern");
  await page.getByText("2 rows for").waitFor();

  await button(page, "Upgrade…").click();
  await page.getByText("stops working until you publish it again").waitFor();
  await button(page, "Not now").click();
  await db.refresh();
  assert.equal(db.stats().formatVersion, 1);
  await button(page, "Upgrade…").click();
  await button(page, "Upgrade it").click();
  await ui.outcome(page, page.getByText("The database is upgraded."));
  await ui.search(page, "osl pend");
  await page.getByText("1 row for").waitFor();
  assert.deepEqual(await ui.storedRows(db), before);
  assert.deepEqual([db.stats().formatVersion, db.stats().indexes.length], [2, 4]);
});

test("a site of 1.0.0 works under today's page, with no title or date", async (t) => {
  const folder = tempDir();
  cpSync(join(FIXTURES, "table"), folder, { recursive: true });
  cpSync(join(repoRoot, "dist/site"), folder, { recursive: true });
  const page = await host.visit(t, (await serveFolder(folder)).url);
  await page.getByText("This table is encrypted.").waitFor();
  await ui.unlock(page, released.secrets[0].key);
  await ui.search(page, "00501");
  await ui.expectColumn(page, 0, ["00501"]);
  assert.equal(await button(page, "Upgrade…").count(), 0);
});

test("what release 1.0.0 remembered in clear is sealed at once, still opens, and then loses its passphrase", async (t) => {
  await host.createTable("migrated", undefined, { key: undefined, passphrase: PASSPHRASE, index: { Department: "text" }, formatVersion: 1 });
  const urls = ["migrated", "unvisited"].map((name) => `${host.url}/veil/${name}`);
  const { accessKeyId, secretAccessKey } = host.server;
  const page = await host.visit(t, `${host.url}/#open`);
  const asReleased = JSON.stringify({ passphrase: PASSPHRASE, credentials: { accessKeyId, secretAccessKey } });
  await page.evaluate(([all, value]) => all.forEach((url) => localStorage.setItem(`veil-page:remembered:${url}`, value)), [urls, asReleased]);
  await page.reload();
  await page.getByRole("link", { name: "unvisited" }).waitFor();
  const stored = await storedText(page);
  assert.ok(!stored.includes(PASSPHRASE) && !stored.includes(secretAccessKey));

  await page.getByRole("link", { name: "migrated" }).click();
  await ui.unlocked(page);
  await page.reload();
  await ui.unlocked(page);

  // The credentials came along, and the passphrase is no longer at hand.
  await ui.fromMenu(page, "Change your passphrase");
  await field(page, "Present passphrase").fill("wrong");
  await ui.typeNewPassphrase(page, `${PASSPHRASE} anew`);
  await button(page, "Change it").click();
  await ui.problem(page, "does not open this database");
  await field(page, "Present passphrase").fill(PASSPHRASE);
  await button(page, "Change it").click();
  await page.getByText("the table is encrypted afresh").waitFor();
  await assert.rejects(Veil.open(s3Store(host.server.s3("migrated")), { passphrase: PASSPHRASE }), { code: "WRONG_SECRET" });
});
