// examples/contacts, built against the packed package and used in Chromium.
import assert from "node:assert/strict";
import { cpSync } from "node:fs";
import { basename, join } from "node:path";
import { after, test } from "node:test";
import { httpStore, Veil } from "veil-wasm";
import { launchChromium, repoRoot, run, serveFolder, startServer } from "../support/index.mjs";
import { packedApp, userEnv } from "./consumer.mjs";

const passphrase = "nine amber kettles beside a frozen canal";

const { app } = await packedApp();
cpSync(join(repoRoot, "examples/contacts"), app, { recursive: true, filter: (path) => !["node_modules", "dist"].includes(basename(path)) });
const PATH = `${join(repoRoot, "node_modules/.bin")}:${userEnv.PATH}`;
await run("npm", ["run", "build"], { cwd: app, env: { ...userEnv, PATH }, check: true });

const site = await serveFolder(join(app, "dist"));
const server = await startServer();
const chromium = await launchChromium();
after(() => Promise.all([chromium.close(), server.stop(), site.stop()]));
const { url, accessKeyId, secretAccessKey } = server.s3("contacts");

const press = (within, name) => within.getByRole("button", { name, exact: true }).click();

async function fill(page, fields) {
  for (const [label, text] of Object.entries(fields)) await page.getByLabel(label, { exact: true }).fill(text);
}

async function unlock(page, button = "Open", typed = passphrase) {
  await page.goto(site.url);
  await fill(page, { Address: url, "Access key id": accessKeyId, "Secret access key": secretAccessKey, Passphrase: typed });
  await press(page, button);
  return page;
}

async function save(page, fields) {
  await fill(page, fields);
  await press(page, "Save");
  await page.locator("#editor:not([inert])").waitFor();
  assert.equal(await page.getByRole("alert", { includeHidden: true }).textContent(), "");
}

const itemOf = (page, name) => page.getByRole("listitem").filter({ hasText: name });

function lists(page, expected) {
  const matches = (wanted) => [...document.querySelectorAll("li span")].map((span) => span.textContent.trim()).join("|") === wanted;
  return page.waitForFunction(matches, expected.join("|"), { polling: 50 });
}

test("two devices search, edit one contact at once, follow each other and work offline", async () => {
  const mine = await unlock(await chromium.newPage(), "Create");
  await mine.getByText("No contacts.").waitFor();
  await save(mine, { Name: "José García", Email: "jose@example.org" });
  await save(mine, { Name: "<b>Ann</b>", Phone: "(202) 555-0143" });
  await lists(mine, ["<b>Ann</b> (202) 555-0143", "José García jose@example.org"]);

  const otherDevice = await chromium.browser().newContext();
  otherDevice.setDefaultTimeout(120_000);
  const theirs = await unlock(await otherDevice.newPage(), "Open", "a wrong one");
  await theirs.getByRole("alert").filter({ hasText: /passphrase/ }).waitFor();
  await unlock(theirs);
  await fill(theirs, { "Search for": "jose gar" });
  await press(theirs, "Search");
  await lists(theirs, ["José García jose@example.org"]);

  for (const page of [mine, theirs]) await press(itemOf(page, "José"), "Edit");
  await Promise.all([save(mine, { Phone: "555-0100" }), save(theirs, { Email: "garcia@example.org" })]);
  const jose = "José García garcia@example.org · 555-0100";
  await lists(theirs, [jose]);
  await lists(mine, ["<b>Ann</b> (202) 555-0143", jose]);

  await server.stop();
  await press(itemOf(mine, "Ann"), "Edit");
  await save(mine, { Name: "Ann Lee" });
  await save(mine, { Name: "Josefa Garland" });
  await unlock(mine);
  await mine.getByText("Unsent changes on this device: 2.").waitFor();
  await lists(mine, ["Ann Lee (202) 555-0143", jose, "Josefa Garland"]);

  await server.restart();
  await mine.getByText("All changes are saved.").waitFor();
  await lists(theirs, [jose, "Josefa Garland"]);

  theirs.once("dialog", (dialog) => dialog.accept());
  await press(itemOf(theirs, "García"), "Delete");
  await lists(theirs, ["Josefa Garland"]);
  const { rows } = await (await Veil.open(httpStore(url), { passphrase })).search({ orderBy: "name" });
  assert.deepEqual(rows.map(({ name }) => name), ["Ann Lee", "Josefa Garland"]);
});
