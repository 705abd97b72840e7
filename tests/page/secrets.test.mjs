import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { generateKey, s3Store, Veil } from "veil-wasm";
import { storedText as kept } from "../support/index.mjs";
import * as ui from "./driver.mjs";

const { button, field, PASSPHRASE } = ui;
const host = await ui.startHost();
const NEW = "copper tundra sleeve marble falcon drift";
const storeOf = (name) => s3Store(host.server.s3(name));
const createPets = (name) => Veil.createTable(storeOf(name), [{ name: "Rex" }], { passphrase: PASSPHRASE, index: { name: "text" } });

/** Whether `secret` reads the table. */
async function opens(name, secret) {
  const db = await Veil.open(storeOf(name), secret).catch((error) => assert.equal(error.code, "WRONG_SECRET"));
  if (db) assert.deepEqual(await db.find("name", "rex"), [{ name: "Rex" }]);
  return db !== undefined;
}

async function beginChange(t, name) {
  const page = await host.visit(t, host.ownerUrl);
  await ui.open(page, name);
  await button(page, "Change passphrase").click();
  await ui.typeNewPassphrase(page, NEW);
  return page;
}

test("a secret is kept only on request, and locking forgets it and ends the worker", async (t) => {
  await createPets("kept");
  const page = await host.visit(t, `${host.url}/#open=${host.url}/veil/absent`);
  await ui.submitPassphrase(page);
  await ui.problem(page, "Nothing was found");
  await field(page, "Address").fill("kept");
  await ui.submitPassphrase(page, "wrong");
  await ui.problem(page, "does not open this database");
  await ui.unlock(page);
  assert.ok(!(await kept(page)).includes(PASSPHRASE));

  await page.reload();
  await page.getByText("The passphrase is not stored").waitFor();
  await field(page, "Remember on this device").check();
  await ui.unlock(page);
  await page.reload();
  await ui.unlocked(page);
  await ui.search(page, "rex");
  assert.ok(!(await kept(page)).includes(PASSPHRASE));
  assert.match(await kept(page), /unreadable key/);

  await Promise.all([page.workers().at(-1).waitForEvent("close"), button(page, "Lock and forget").click()]);
  assert.equal(await field(page, "Passphrase").inputValue(), "");
  assert.doesNotMatch(await kept(page), /unreadable key/);
  assert.doesNotMatch(await page.content(), /\brex\b/i);
});

test("what release 1.0.0 remembered in clear is sealed at once, still opens, and then loses its passphrase", async (t) => {
  await createPets("migrated");
  const [url, unvisited] = ["migrated", "unvisited"].map((name) => `${host.url}/veil/${name}`);
  const { accessKeyId, secretAccessKey } = host.server;
  const page = await host.visit(t, `${host.url}/#create`);
  const asReleased = JSON.stringify({ passphrase: PASSPHRASE, credentials: { accessKeyId, secretAccessKey } });
  await page.evaluate(([urls, value]) => urls.forEach((one) => localStorage.setItem(`veil-page:remembered:${one}`, value)), [[url, unvisited], asReleased]);
  await page.reload();
  await page.waitForFunction(() => localStorage.length === 0);
  const stored = await kept(page);
  assert.ok(!stored.includes(PASSPHRASE) && !stored.includes(secretAccessKey));

  await page.getByRole("link", { name: "Open" }).click();
  await button(page, "Open unvisited").waitFor();
  await button(page, "Open migrated").click();
  await ui.unlocked(page);
  await page.reload();
  await ui.unlocked(page);

  // The credentials came along, and the passphrase is no longer at hand.
  await button(page, "Change passphrase").click();
  await field(page, "Present passphrase").fill("wrong");
  await ui.typeNewPassphrase(page, NEW);
  await button(page, "Change it").click();
  await ui.problem(page, "does not open this database");
  await field(page, "Present passphrase").fill(PASSPHRASE);
  await button(page, "Change it").click();
  await ui.outcome(page, page.getByText("the table is encrypted afresh"));
  assert.deepEqual([await opens("migrated", { passphrase: PASSPHRASE }), await opens("migrated", { passphrase: NEW })], [false, true]);
});

test("a database remembered for a week is forgotten after it", async (t) => {
  await createPets("week");
  const page = await host.visit(t, `${host.url}/#open=${host.url}/veil/week`);
  await field(page, "Remember on this device").check();
  await field(page, "For one week only").check();
  await ui.unlock(page);
  const days = (count) => Date.now() + count * 24 * 60 * 60 * 1000;
  await page.clock.setFixedTime(days(6));
  await page.reload();
  await ui.unlocked(page);
  await page.clock.setFixedTime(days(8));
  await page.reload();
  await field(page, "Passphrase").waitFor();
  await page.waitForFunction(() => !document.body.textContent.includes("Remembered on this device"));
  assert.doesNotMatch(await kept(page), /veil-page: .*unreadable key/);
});

test("after a change of passphrase, a handle that holds the old master key reads no new root", async (t) => {
  const old = await createPets("changed");
  const page = await host.visit(t, `${host.ownerUrl}&open=${host.url}/veil/changed`);
  await field(page, "Remember on this device").check();
  await ui.unlock(page);
  await button(page, "Change passphrase").click();
  await ui.typeNewPassphrase(page, NEW);
  await button(page, "Change it").click();
  await ui.outcome(page, page.getByText("the table is encrypted afresh"));

  await assert.rejects(old.refresh(), { code: "WRONG_SECRET" });
  assert.deepEqual([await opens("changed", { passphrase: PASSPHRASE }), await opens("changed", { passphrase: NEW })], [false, true]);
  await page.reload();
  await ui.unlocked(page);
});

test("a change of passphrase that stops half-way leaves both working, and a second try finishes it", async (t) => {
  await createPets("stopped");
  const page = await beginChange(t, "stopped");
  host.proxy.intercept = (entry, forward) => (entry.method === "PUT" && /[0-9a-f]{32}/.test(entry.path) ? { status: 403 } : forward());
  t.after(() => (host.proxy.intercept = undefined));
  await button(page, "Change it").click();
  await ui.problem(page, "Keep both passphrases");
  assert.deepEqual([await opens("stopped", { passphrase: PASSPHRASE }), await opens("stopped", { passphrase: NEW })], [true, true]);

  host.proxy.intercept = undefined;
  await page.getByRole("radio", { name: "Keep them" }).check();
  await button(page, "Change it").click();
  await page.getByText("the table is encrypted afresh").waitFor();
  assert.deepEqual([await opens("stopped", { passphrase: PASSPHRASE }), await opens("stopped", { passphrase: NEW })], [false, true]);
});

test("someone else's secret is dropped only by choice, even if it was added after the page opened", async (t) => {
  const db = await createPets("shared");
  const page = await beginChange(t, "shared");
  const theirs = { key: generateKey() };
  await db.addSecret(theirs);
  const root = () => readFileSync(join(host.server.dir, "veil/shared/root.veil"));
  const before = root();
  await button(page, "Change it").click();
  await ui.problem(page, "choose what becomes of it");
  assert.deepEqual(root(), before);

  await page.getByRole("radio", { name: "Keep them" }).check();
  await button(page, "Change it").click();
  await page.getByText("was not encrypted afresh").waitFor();
  assert.deepEqual([await opens("shared", theirs), await opens("shared", { passphrase: PASSPHRASE })], [true, false]);

  await button(page, "Change passphrase").click();
  await ui.typeNewPassphrase(page, NEW);
  await page.getByRole("radio", { name: "Remove them" }).check();
  await button(page, "Change it").click();
  await page.getByText("the table is encrypted afresh").waitFor();
  assert.deepEqual([await opens("shared", theirs), await opens("shared", { passphrase: NEW })], [false, true]);
});
