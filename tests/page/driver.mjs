/** Uses the page as a person would, by its labels. */
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { after } from "node:test";
import { launchChromium, repoRoot, startProxy, startServer } from "../support/index.mjs";

export const PASSPHRASE = "plum ladder vivid otter quartz meadow";

/** The real server with the page, behind a proxy that records what it sees, and a browser. */
export async function startHost(args = []) {
  const server = await startServer({ args: ["--www", join(repoRoot, "dist/www"), ...args] });
  const proxy = await startProxy(server.url);
  const chromium = await launchChromium();
  after(async () => {
    await chromium.close();
    await server.stop();
  });
  const { accessKeyId, secretAccessKey } = server;
  return {
    server,
    proxy,
    url: proxy.url,
    /** The requests since the last call, but for the page's own files: a browser fetches icons when it likes. */
    takeRequests: () => proxy.take().filter(({ path }) => !path.startsWith("/veil-page/")),
    /** As `npm start` prints it. */
    ownerUrl: `${proxy.url}/#${new URLSearchParams({ accessKeyId, secretAccessKey })}`,

    /**
     * Visits `url` in an empty profile. The test fails if the page throws, breaks its CSP, or asks
     * anything of an origin other than its own and `otherOrigins`.
     */
    async visit(t, url, { otherOrigins = [], ...options } = {}) {
      const profile = await chromium.browser().newContext(options);
      profile.setDefaultTimeout(120_000);
      const faults = [];
      const origins = [new URL(url).origin, ...otherOrigins];
      profile.on("weberror", (error) => faults.push(String(error.error())));
      profile.on("console", (message) => /Content.Security.Policy/i.test(message.text()) && faults.push(message.text()));
      profile.on("request", (request) => origins.includes(new URL(request.url()).origin) || faults.push(request.url()));
      t.after(async () => {
        await profile.close();
        assert.deepEqual(faults, []);
      });
      const page = await profile.newPage();
      await page.goto(url);
      return page;
    },
  };
}

export const button = (page, name) => page.getByRole("button", { name, exact: true });
export const field = (page, label) => page.getByLabel(label, { exact: true });

/** `file` is a path, or a name and its contents. */
export function chooseFile(page, file, contents) {
  const chosen = contents === undefined ? file : { name: file, mimeType: "text/plain", buffer: Buffer.from(contents) };
  return page.locator("input[type=file]").setInputFiles(chosen);
}

export async function typeNewPassphrase(page, passphrase = PASSPHRASE) {
  await field(page, "New passphrase").fill(passphrase);
  await field(page, "Repeat it").fill(passphrase);
}

/** Waits for `locator`, or throws the error that the page shows instead. */
export async function outcome(page, locator) {
  await locator.or(page.getByRole("alert")).first().waitFor();
  assert.deepEqual(await page.getByRole("alert").allInnerTexts(), []);
}

export const unlocked = (page) => outcome(page, page.getByRole("heading", { name: "What the host sees" }));
export const problem = (page, text) => page.getByRole("alert").filter({ hasText: text }).waitFor();

export async function upload(page, name) {
  await typeNewPassphrase(page);
  await field(page, "Name").fill(name);
  await button(page, "Encrypt and upload").click();
  await unlocked(page);
}

export async function submitPassphrase(page, passphrase = PASSPHRASE) {
  await field(page, "Passphrase").fill(passphrase);
  await page.keyboard.press("Enter");
}

export async function unlock(page, passphrase) {
  await submitPassphrase(page, passphrase);
  await unlocked(page);
}

/** Opens the database `name` of the page's own server. */
export async function open(page, name, passphrase) {
  await page.getByRole("link", { name: "Open" }).click();
  await field(page, "Address").fill(name);
  await unlock(page, passphrase);
}

export async function search(page, query) {
  await page.getByLabel(/^Search .*for$/).fill(query);
  await page.keyboard.press("Enter");
  await outcome(page, page.locator("[aria-busy=false] .outcome", { hasText: `for “${query}”` }));
}

/** The rows on show, as arrays of text. */
export function shownRows(page, label = "Results") {
  const cells = (rows) => rows.map((row) => [...row.querySelectorAll("td:not(.action)")].map((cell) => cell.textContent));
  return page.getByRole("group", { name: label }).locator("tbody tr").evaluateAll(cells);
}

/** The rows of every page of the results. */
export async function allRows(page) {
  const rows = await shownRows(page);
  const next = button(page, "Next").and(page.locator("[aria-disabled=false]"));
  while (await next.count()) {
    await next.click();
    await page.getByText(`${(rows.length + 1).toLocaleString("en")}–`).waitFor();
    rows.push(...(await shownRows(page)));
  }
  return rows;
}

/** The bytes of the file that the button `name` downloads. */
export async function downloaded(page, name) {
  const [download] = await Promise.all([page.waitForEvent("download"), button(page, name).click()]);
  return readFileSync(await download.path());
}

/** Paths relative to `folder`. */
export function filesIn(folder) {
  const entries = readdirSync(folder, { recursive: true, withFileTypes: true }).filter((entry) => entry.isFile());
  return entries.map((entry) => join(entry.parentPath ?? entry.path, entry.name).slice(folder.length + 1)).sort();
}
