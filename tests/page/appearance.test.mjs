/** Set VEIL_SCREENSHOTS to a folder to get a picture of every state. */
import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import axe from "axe-core";
import * as ui from "./driver.mjs";

const { button, field } = ui;
const host = await ui.startHost();
const LOOKS = {
  light: { colorScheme: "light", width: 1240, height: 860 },
  phone: { colorScheme: "light", width: 360, height: 740 },
  dark: { colorScheme: "dark", width: 1240, height: 860 },
};

async function inspect(page, state) {
  await page.mouse.move(0, 0);
  for (const [look, { colorScheme, ...size }] of Object.entries(LOOKS)) {
    await page.emulateMedia({ colorScheme });
    await page.setViewportSize(size);
    const folder = process.env.VEIL_SCREENSHOTS;
    if (folder) await page.screenshot({ path: join(folder, `${state}-${look}.png`), fullPage: !state.startsWith("dialog") });

    const spills = () => [document.documentElement, ...document.querySelectorAll("dialog")].some((box) => box.scrollWidth > box.clientWidth);
    assert.ok(!(await page.evaluate(spills)), `${state} is too wide for ${look}`);
    const rules = { light: {}, phone: { runOnly: ["target-size", "scrollable-region-focusable"] }, dark: { runOnly: ["color-contrast"] } };
    const { violations } = await page.evaluate((options) => window.axe.run({ ...options, preload: false, resultTypes: ["violations"] }), rules[look]);
    assert.deepEqual(violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${state}, ${look}: ${id} at ${html}`)), []);
  }
}

test("every state passes axe and fits, in light, dark and at phone width", async (t) => {
  const page = await host.visit(t, host.ownerUrl, { reducedMotion: "reduce" });
  await page.evaluate(axe.source);
  await inspect(page, "start");

  await ui.chooseFile(page, "ragged.csv", "a,b,c\n1,2,3\n4,5,6\n7,8,9,10\n1,2,3\n");
  await field(page, "Accept ragged rows").waitFor();
  await inspect(page, "file-error");

  await button(page, "Choose another file").click();
  await button(page, "Try a sample").click();
  await page.getByText("Sizes of the keys").waitFor();
  await page.getByText("Advanced").click();
  await button(page, "Generate a strong one").click();
  await page.getByRole("radio", { name: "An S3 store" }).check();
  await inspect(page, "plan");

  await page.getByText("Advanced").click();
  await button(page, "Type my own instead").click();
  await ui.typeNewPassphrase(page);
  await page.getByRole("radio", { name: "This server" }).check();
  let release;
  const held = new Promise((resolve) => (release = resolve));
  host.proxy.intercept = ({ method, path }, forward) => (method === "PUT" && path.endsWith("root.veil") ? held.then(forward) : forward());
  await button(page, "Encrypt and upload").click();
  await page.getByText("Encrypting and storing").waitFor();
  await inspect(page, "uploading");
  release();
  await ui.unlocked(page);
  await inspect(page, "created");

  await ui.search(page, "Scurvy");
  await inspect(page, "no-rows");
  for (const query of ["Malaria", "malaria", "Influenza"]) await ui.search(page, query);
  await page.getByText("requests of this search").click();
  await inspect(page, "results");

  for (const name of ["Add rows", "Delete row 1", "Change passphrase", "Details"]) {
    await button(page, name).click();
    await page.getByRole("dialog").waitFor();
    await inspect(page, `dialog-${name.split(" ")[0].toLowerCase()}`);
    await page.keyboard.press("Escape");
    await page.getByRole("dialog").waitFor({ state: "detached" });
    assert.ok(await button(page, name).evaluate((opener) => opener === document.activeElement), `focus returns to ${name}`);
  }

  await button(page, "Lock").click();
  await ui.submitPassphrase(page, "wrong");
  await ui.problem(page, "does not open");
  await inspect(page, "unlock");
});

test("a table is made and searched with the keyboard alone, and the Wasm stays in the worker", async (t) => {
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
  await page.getByText("Sizes of the keys").waitFor();
  for (const [label, text] of [["New passphrase", ui.PASSPHRASE], ["Repeat it", ui.PASSPHRASE], ["Name", "by-keyboard"]]) {
    await tabTo(field(page, label));
    await page.keyboard.insertText(text);
  }
  await page.keyboard.press("Enter");
  await ui.unlocked(page);
  await tabTo(field(page, "Search for"));
  await page.keyboard.type("measles\n");
  await page.getByText("2 rows for “measles”").waitFor();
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
