/** Set VEIL_SCREENSHOTS to a folder to get a picture of every state. */
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import axe from "axe-core";
import { dataset } from "../support/index.mjs";
import * as ui from "./driver.mjs";

const { button, field } = ui;
const host = await ui.startHost();
const FOLDER = process.env.VEIL_SCREENSHOTS;
const DESKTOP = { width: 1240, height: 860 };
const PHONE = { width: 360, height: 740 };
const LOOKS = {
  phone: { colorScheme: "light", size: PHONE, rules: { runOnly: ["target-size", "scrollable-region-focusable", "select-name"] } },
  ...(FOLDER && { "phone-dark": { colorScheme: "dark", size: PHONE, rules: { runOnly: ["color-contrast"] } } }),
  dark: { colorScheme: "dark", size: DESKTOP, rules: { runOnly: ["color-contrast"] } },
  light: { colorScheme: "light", size: DESKTOP, rules: {} },
};
const JARGON = /\b(stash|QA|SA|commit|(?<!S3 )buckets?|layers?|root|fanout|lookups?|[KMG]iB|null|undefined|[A-Z]+_[A-Z]+|ROLLBACK|CONFLICT|CORRUPT)\b/;

async function inspect(page, state) {
  await page.mouse.move(0, 0);
  if (!/advanced|details/.test(state)) assert.doesNotMatch(await page.locator("body").innerText(), JARGON, state);
  for (const [look, { colorScheme, size, rules }] of Object.entries(LOOKS)) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize(size);
    if (FOLDER) await page.screenshot({ path: join(FOLDER, `${state}-${look}.png`), fullPage: state.startsWith("create") });

    const spills = () => [document.documentElement, ...document.querySelectorAll("dialog")].some((box) => box.scrollWidth > box.clientWidth);
    assert.ok(!(await page.evaluate(spills)), `${state} is too wide for ${look}`);
    const { violations } = await page.evaluate((options) => window.axe.run({ ...options, preload: false, resultTypes: ["violations"] }), rules);
    assert.deepEqual(violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${state}, ${look}: ${id} at ${html}`)), []);
  }
}

async function visit(t, url) {
  const page = await host.visit(t, url, { reducedMotion: "reduce" });
  await page.evaluate(axe.source);
  return page;
}

async function closeDialog(page, opener) {
  await page.keyboard.press("Escape");
  await page.getByRole("dialog").waitFor({ state: "detached" });
  assert.equal(await page.evaluate(() => document.activeElement.textContent), opener);
}

test("making and searching pass axe and fit, in plain words, in light, dark and at phone width", async (t) => {
  const page = await visit(t, host.ownerUrl);
  await inspect(page, "create-start");

  await ui.chooseFile(page, "uneven.csv", "a,b,c\n1,2,3\n4,5,6\n7,8,9,10\n1,2,3\n");
  await field(page, "Accept uneven rows").waitFor();
  await inspect(page, "create-file-error");

  await button(page, "Choose another file").click();
  await button(page, "Try a sample").click();
  await page.locator(".cost").waitFor();
  await ui.typeNewPassphrase(page, "secret ");
  await inspect(page, "create-preview");

  const toggleFolds = async () => {
    for (const text of [/^Advanced$/, "Change where it is kept"]) await page.getByText(text).click();
  };
  await toggleFolds();
  await button(page, "Generate a strong one").click();
  await page.getByRole("radio", { name: "An S3 store" }).check();
  await inspect(page, "create-advanced");

  await page.getByRole("radio", { name: "This server" }).check();
  await toggleFolds();
  await field(page, "I have saved this passphrase somewhere safe").check();
  let release;
  const held = new Promise((resolve) => (release = resolve));
  host.proxy.intercept = ({ method, path }, forward) => (method === "PUT" && path.endsWith("root.veil") ? held.then(forward) : forward());
  await button(page, "Encrypt and open").click();
  await page.getByText("Encrypting and storing").waitFor();
  await inspect(page, "storing");
  release();
  await page.getByText(/^1–50 of/).waitFor();
  await inspect(page, "made");

  await ui.search(page, "Scurvy");
  await button(page, "Filter").click();
  await field(page, "Column").selectOption("Date");
  await field(page, "From").fill("2025-06-01");
  await inspect(page, "no-rows");
  await button(page, "Apply").click();
  await ui.search(page, "jose smi");
  await button(page, "Date").click();
  await button(page, "What the host sees").click();
  await inspect(page, "results");

  await button(page, "Lock").click();
  await ui.submitPassphrase(page, "wrong");
  await ui.problem(page, "does not open");
  await inspect(page, "unlock");
  await page.getByRole("link", { name: "Databases" }).click();
  await button(page, "Forget Clinic visits").waitFor();
  await inspect(page, "list");
});

test("so do editing and every dialog, which hands the focus back", async (t) => {
  const db = await host.createTable("staff");
  const page = await visit(t, `${host.ownerUrl}&open=staff&title=Staff%20list`);
  await ui.unlock(page, ui.KEY);
  await button(page, "Edit row 2").click();
  await field(page, "Department").fill("Legal");
  await db.updateRow("E102", { Department: "Finance" });
  await button(page, "Save").click();
  await button(page, "Keep theirs").waitFor();
  await inspect(page, "conflict");
  await button(page, "Save mine over theirs").click();
  await button(page, "Undo").waitFor();
  await page.getByText("More", { exact: true }).click();
  await inspect(page, "saved");
  await page.keyboard.press("Escape");
  await button(page, "Dismiss").click();

  await button(page, "Import").click();
  await ui.chooseFile(page, "february.csv", ui.csvOf([...ui.STAFF.slice(1), ui.STAFF[0].with(0, "E106")], ui.STAFF_COLUMNS.with(5, "Mobile")));
  await field(page, "“Phone” comes from").waitFor();
  await inspect(page, "import-columns");
  await field(page, "“Phone” comes from").selectOption("Mobile");
  await button(page, "Show what will change").click();
  await page.getByRole("radio", { name: /^Replace/ }).check();
  await inspect(page, "import-preview");
  await closeDialog(page, "Import");

  await db.addMember("Bo Berg", { key: "ab".repeat(32) });
  await ui.comeBack(page);
  await button(page, "Share").click();
  await button(page, "Remove Bo Berg").click();
  await inspect(page, "share-remove");
  await button(page, "Keep them").click();
  await button(page, "Add a person").click();
  await inspect(page, "share-add");
  await button(page, "Do not add").click();
  await closeDialog(page, "Share");

  await button(page, "Publish").click();
  await inspect(page, "publish");
  await ui.downloaded(page, "Download the site");
  await inspect(page, "published");
  await closeDialog(page, "Publish");

  for (const name of ["Search settings", "Change your passphrase", "Details", "Delete this database"]) {
    await ui.fromMenu(page, name);
    await page.getByRole("dialog").waitFor();
    await inspect(page, name.split(" ")[0].toLowerCase());
    await closeDialog(page, "More");
  }
});

test("so do a table on the host and one in format 1", async (t) => {
  await host.createTable("airports", new Blob([readFileSync(dataset("airports.csv"))]), { search: ["name", "city"], placeRows: "host" });
  const page = await visit(t, `${host.url}/#open=airports`);
  await ui.unlock(page, ui.KEY);
  await inspect(page, "host-start");
  await button(page, "What the host sees").click();
  for (const query of ["kennedy", "xyzzy", "Kennedy", "county"]) await ui.search(page, query);
  await inspect(page, "host-results");

  await host.createTable("older", undefined, { index: { Department: "text" }, formatVersion: 1 });
  await page.goto(`${host.ownerUrl}&open=older`);
  await page.getByRole("heading", { name: "older" }).waitFor();
  await ui.unlock(page, ui.KEY);
  await button(page, "Upgrade…").click();
  await inspect(page, "upgrade");
});

test("a table is made, searched and corrected with the keyboard alone, and the Wasm stays in the worker", async (t) => {
  const page = await host.visit(t, host.ownerUrl);
  await page.evaluate(() => delete globalThis.WebAssembly);
  async function tabTo(target) {
    await target.waitFor();
    for (let presses = 0; !(await target.evaluate((element) => element === document.activeElement)); presses++) {
      assert.ok(presses < 40, `Tab does not reach ${target}`);
      await page.keyboard.press("Tab");
    }
  }
  await tabTo(button(page, "Try a sample"));
  await page.keyboard.press("Enter");
  await page.locator(".cost").waitFor();
  for (const [label, text] of [["New passphrase", ui.PASSPHRASE], ["Repeat it", ui.PASSPHRASE], ["Name", "By keyboard"]]) {
    await tabTo(field(page, label));
    await page.keyboard.insertText(text);
  }
  await page.keyboard.press("Enter");
  await ui.unlocked(page);
  await tabTo(field(page, "Search for"));
  await page.keyboard.type("measles");
  await page.getByText("1 row for “measles”").waitFor();
  await tabTo(button(page, "Edit row 1"));
  await page.keyboard.press("Enter");
  await tabTo(field(page, "Clinic"));
  await page.keyboard.type("Quay\n");
  await ui.expectColumn(page, 5, ["Quay"]);
  await tabTo(button(page, "Undo"));
  await page.keyboard.press("Enter");
  await page.getByText("Undone.").waitFor();
});

test("the policy stops inline script", async (t) => {
  const page = await (await host.visit(t, host.url)).context().browser().newPage();
  t.after(() => page.close());
  await page.goto(host.url);
  const blocked = await page.evaluate(() => {
    const violation = new Promise((resolve) => addEventListener("securitypolicyviolation", (event) => resolve(event.effectiveDirective)));
    document.body.append(Object.assign(document.createElement("script"), { textContent: "window.ran = true" }));
    return window.ran ? "nothing" : violation;
  });
  assert.equal(blocked, "script-src-elem");
});
