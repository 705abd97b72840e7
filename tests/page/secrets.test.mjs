import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { generateKey, s3Store, Veil } from "veil-wasm";
import * as ui from "./driver.mjs";

const { button, field, PASSPHRASE } = ui;
const host = await ui.startHost();
const NEW = "copper tundra sleeve marble falcon drift";
const storeOf = (name) => s3Store(host.server.s3(name));
const createPets = (name) => Veil.createTable(storeOf(name), [{ name: "Rex" }], { passphrase: PASSPHRASE, index: { name: "text" } });
const kept = (page) => page.evaluate(() => JSON.stringify([localStorage, sessionStorage, document.cookie]));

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
  await page.getByText("lies readable on this disk").waitFor();
  await field(page, "Remember on this device").check();
  await ui.unlock(page);
  await page.reload();
  await ui.unlocked(page);
  await ui.search(page, "rex");
  assert.ok((await kept(page)).includes(PASSPHRASE));

  await Promise.all([page.workers().at(-1).waitForEvent("close"), button(page, "Lock and forget").click()]);
  assert.equal(await field(page, "Passphrase").inputValue(), "");
  assert.ok(!(await kept(page)).includes(PASSPHRASE));
  assert.doesNotMatch(await page.content(), /\brex\b/i);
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
