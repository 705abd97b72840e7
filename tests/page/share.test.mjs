/** Links, people, passphrases and locking. */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { generateKey, s3Store, Veil } from "veil-wasm";
import { storedText } from "../support/index.mjs";
import * as ui from "./driver.mjs";

const { button, field, KEY } = ui;
const host = await ui.startHost();
const NEW = "copper tundra sleeve marble falcon drift";
const STAY = "Stay unlocked on this device for 30 days";
const MINUTE = 60_000;
const DAY = 24 * 60 * MINUTE;
const people = (page) => page.getByRole("list", { name: "People" }).locator("strong").allInnerTexts();

/** Whether `secret` reads the table. */
async function opens(name, secret) {
  const db = await Veil.open(s3Store(host.server.s3(name)), secret).catch((error) => assert.equal(error.code, "WRONG_SECRET"));
  if (db) assert.deepEqual(await ui.storedRows(db), ui.STAFF);
  return db !== undefined;
}

async function beginChange(page) {
  await ui.fromMenu(page, "Change your passphrase");
  await ui.typeNewPassphrase(page, NEW);
}

test("a copied link opens the page on that database for a person added by name, whose tab locks when they are removed", async (t) => {
  await host.createTable("staff-list");
  const owner = await host.visit(t, `${host.ownerUrl}&open=Staff%20list&title=Staff%20list`, { permissions: ["clipboard-read", "clipboard-write"] });
  await ui.unlock(owner, KEY);
  await button(owner, "Share").click();
  await button(owner, "Copy link").click();
  await button(owner, "Copied").waitFor();
  const link = await owner.evaluate(() => navigator.clipboard.readText());
  assert.equal(link, `${host.url}/#open=${host.url}/veil/staff-list&title=Staff%20list`);

  await button(owner, "Add a person").click();
  await field(owner, "Their name").fill("Bo <i>Berg</i>");
  await field(owner, "Your own name (optional)").fill("Ada");
  const theirs = await field(owner, "Generated passphrase").innerText();
  await field(owner, "I have saved this passphrase somewhere safe").check();
  await button(owner, "Add them").click();
  await ui.outcome(owner, owner.getByText("can now open it"));
  assert.deepEqual(await people(owner), ["Ada", "Bo <i>Berg</i>"]);
  assert.equal(await button(owner, "Remove Ada").count(), 0);

  const colleague = await host.visit(t, link);
  await colleague.getByRole("heading", { name: "Staff list" }).waitFor();
  await field(colleague, STAY).check();
  await ui.unlock(colleague, theirs);
  await ui.search(colleague, "anna");
  await ui.expectColumn(colleague, 1, ["Anna Smith"]);
  assert.equal(await colleague.getByRole("button", { name: /Edit|Delete|Import|Publish/ }).count(), 0);

  await button(owner, "Remove Bo <i>Berg</i>").click();
  await button(owner, "Remove them").click();
  await ui.outcome(owner, owner.getByText("was removed."));
  await colleague.getByText("your access has been removed").waitFor();
  assert.doesNotMatch(await colleague.content(), /anna|smith/i);
  await ui.submitPassphrase(colleague, theirs);
  await ui.problem(colleague, "does not open this database");

  await button(owner, "Close").click();
  await ui.search(owner, "wei");
  await ui.expectColumn(owner, 1, ["Wei Zhang"]);
});

test("a person is added with a passkey, and unlocks with it", async (t) => {
  await host.createTable("passkeys");
  // A passkey belongs to a domain, which an IP address is not.
  const page = await host.visit(t, `${host.ownerUrl.replace("127.0.0.1", "localhost")}&open=passkeys`);
  const devtools = await page.context().newCDPSession(page);
  await devtools.send("WebAuthn.enable");
  const options = { protocol: "ctap2", transport: "internal", hasResidentKey: true, hasUserVerification: true, isUserVerified: true, hasPrf: true };
  await devtools.send("WebAuthn.addVirtualAuthenticator", { options });
  await ui.unlock(page, KEY);
  await button(page, "Share").click();
  await button(page, "Add a person").click();
  await field(page, "Their name").fill("Cy");
  await page.getByRole("radio", { name: "A passkey" }).check();
  await button(page, "Add them").click();
  await ui.outcome(page, page.getByText("Cy can now open it."));
  await button(page, "Close").click();
  await button(page, "Lock").click();
  await button(page, "Use a passkey").click();
  await ui.unlocked(page);
  await button(page, "Share").click();
  await page.getByText("Cy (you)").waitFor();
});

test("it locks after a time unused, which use puts off and the user can set", async (t) => {
  await host.createTable("idle");
  const page = await host.visit(t, `${host.url}/#open=idle`);
  await page.clock.install();
  await ui.unlock(page, KEY);
  await ui.search(page, "anna");
  await page.clock.fastForward(14 * MINUTE);
  await ui.fromMenu(page, "Details");
  await page.clock.fastForward(14 * MINUTE);
  await field(page, "Lock when unused for").selectOption("5 minutes");
  await page.clock.fastForward(6 * MINUTE);
  await page.getByText("it had not been used for a while").waitFor();
  assert.doesNotMatch(await page.content(), /anna|smith/i);
});

test("it stays unlocked only on request and for 30 days, keeps no passphrase, and locking forgets it and ends the worker", async (t) => {
  await host.createTable("kept");
  const page = await host.visit(t, `${host.url}/#open=${host.url}/veil/absent`);
  await ui.submitPassphrase(page);
  await ui.problem(page, "Nothing was found");
  await page.getByRole("link", { name: "Databases" }).click();
  await field(page, "Link or name").fill("kept");
  await button(page, "Open").click();
  await ui.submitPassphrase(page, " wrong");
  await ui.problem(page, "does not open this database");
  await page.getByText("It starts with a space").waitFor();
  await ui.unlock(page, KEY);
  assert.doesNotMatch(await storedText(page), /unreadable key/);

  async function unlockToStay() {
    await field(page, STAY).check();
    await ui.unlock(page, KEY);
  }
  await page.reload();
  await page.getByText("can use this browser or read its disk").waitFor();
  await unlockToStay();
  await page.reload();
  await ui.unlocked(page);
  await ui.search(page, "anna");
  assert.ok(!(await storedText(page)).includes(KEY));
  assert.match(await storedText(page), /unreadable key/);

  await Promise.all([page.workers().at(-1).waitForEvent("close"), button(page, "Lock").click()]);
  assert.equal(await field(page, "Passphrase").inputValue(), "");
  assert.doesNotMatch(await storedText(page), /unreadable key/);
  assert.doesNotMatch(await page.content(), /anna|smith/i);

  await unlockToStay();
  await page.clock.setFixedTime(Date.now() + 29 * DAY);
  await page.reload();
  await ui.unlocked(page);
  await page.clock.setFixedTime(Date.now() + 31 * DAY);
  await page.reload();
  await page.getByRole("link", { name: "Databases" }).click();
  await page.getByRole("link", { name: "kept" }).waitFor();
  assert.doesNotMatch(await storedText(page), /veil-page: .*unreadable key/);
});

test("a change of passphrase keeps the person's name and everyone else, and shuts out the old master key", async (t) => {
  const old = await host.createTable("changed");
  const theirs = { key: generateKey() };
  await old.addMember("Ada", { key: KEY });
  await old.addMember("Bo", theirs);
  const page = await host.visit(t, `${host.ownerUrl}&open=changed`);
  await field(page, STAY).check();
  await ui.unlock(page, KEY);
  await beginChange(page);
  await button(page, "Change it").click();
  await ui.outcome(page, page.getByText("the table is encrypted afresh"));

  await assert.rejects(old.refresh(), { code: "WRONG_SECRET" });
  assert.deepEqual([await opens("changed", { key: KEY }), await opens("changed", theirs), await opens("changed", { passphrase: NEW })], [false, true, true]);
  await page.reload();
  await button(page, "Share").click();
  await page.getByText("Ada (you)").waitFor();
  assert.deepEqual(await people(page), ["Bo", "Ada"]);
});

for (const formatVersion of [1, 2]) {
  test(`in format ${formatVersion} a change of passphrase that stops half-way leaves both working, and a second try finishes it`, async (t) => {
    const name = `stopped-${formatVersion}`;
    const { page } = await host.openTable(t, name, undefined, { index: { Department: "text" }, formatVersion });
    await beginChange(page);
    host.proxy.intercept = (entry, forward) => (entry.method === "PUT" && /[0-9a-f]{32}/.test(entry.path) ? { status: 403 } : forward());
    t.after(() => (host.proxy.intercept = undefined));
    await button(page, "Change it").click();
    await ui.problem(page, "Keep both passphrases");
    assert.deepEqual([await opens(name, { key: KEY }), await opens(name, { passphrase: NEW })], [true, true]);

    host.proxy.intercept = undefined;
    if (formatVersion === 1) await page.getByRole("radio", { name: "Keep them" }).check();
    await button(page, "Change it").click();
    await page.getByText("the table is encrypted afresh").waitFor();
    assert.deepEqual([await opens(name, { key: KEY }), await opens(name, { passphrase: NEW })], [false, true]);
  });
}

test("in format 1 someone else's secret is dropped only by choice, even if it was added after the page opened", async (t) => {
  const { db, page } = await host.openTable(t, "shared", undefined, { index: { Department: "text" }, formatVersion: 1 });
  await beginChange(page);
  const theirs = { key: generateKey() };
  await db.addSecret(theirs);
  const root = () => readFileSync(join(host.server.dir, "veil/shared/root.veil"));
  const before = root();
  await button(page, "Change it").click();
  // The page asks as soon as it has heard of the other secret, which may be before the click.
  await page.getByRole("radio", { name: "Keep them" }).check();
  assert.deepEqual(root(), before);

  await button(page, "Change it").click();
  await page.getByText("was not encrypted afresh").waitFor();
  assert.deepEqual([await opens("shared", theirs), await opens("shared", { key: KEY })], [true, false]);

  await beginChange(page);
  await page.getByRole("radio", { name: "Remove them" }).check();
  await button(page, "Change it").click();
  await page.getByText("the table is encrypted afresh").waitFor();
  assert.deepEqual([await opens("shared", theirs), await opens("shared", { passphrase: NEW })], [false, true]);
});
