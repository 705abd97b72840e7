/** Uses the page as a person would, by its labels. */
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { after } from "node:test";
import { generateKey, s3Store, Veil } from "veil-wasm";
import { launchChromium, repoRoot, startProxy, startServer } from "../support/index.mjs";

export const PASSPHRASE = "plum ladder vivid otter quartz meadow";

/** A key opens at once, where a passphrase is slow on purpose. */
export const KEY = generateKey();

export const STAFF_COLUMNS = ["Staff no", "Full name", "Department", "Start date", "Salary", "Phone"];
export const STAFF = [
  ["E101", "Anna Smith", "Finance", "2019-03-04", "52000", "(202) 555-0143"],
  ["E102", "José García", "Sales", "2021-11-15", "9800", ""],
  ["E103", "Tom Smithers", "Sales", "2016-07-01", "61000", "(202) 555-0177"],
  ["E104", "Siobhán O’Neill", "Legal", "2023-01-09", "104000", "(202) 555-0102"],
  ["E105", "Wei Zhang", "Finance", "2020-05-18", "58500", ""],
];
export const csvOf = (rows, columns = STAFF_COLUMNS) => [columns, ...rows].map((row) => `${row.join(",")}\n`).join("");
export const STAFF_OPTIONS = { id: "Staff no", search: true, sort: { "Start date": "date", Salary: "number" } };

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
  const host = {
    server,
    proxy,
    url: proxy.url,
    /** The requests since the last call, but for those that come when they like: icons, and looks for changes. */
    takeRequests: () => proxy.take().filter(({ method, path }) => !path.startsWith("/veil-page/") && !(method === "GET" && path.endsWith("/root.veil"))),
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

    createTable: (name, source = new Blob([csvOf(STAFF)]), options = STAFF_OPTIONS) =>
      Veil.createTable(s3Store(server.s3(name)), source, { key: KEY, cache: false, ...options }),

    /** Makes a table, the staff list unless told otherwise, and unlocks it in a page that may write. */
    async openTable(t, name, source, options) {
      const db = await host.createTable(name, source, options);
      const page = await host.visit(t, `${host.ownerUrl}&open=${name}`);
      await unlock(page, KEY);
      return { db, page };
    },
  };
  return host;
}

export const button = (page, name) => page.getByRole("button", { name, exact: true });
export const field = (page, label) => page.getByLabel(label, { exact: true });

/** `file` is a path, or a name and its contents. */
export function chooseFile(page, file, contents) {
  const chosen = contents === undefined ? file : { name: file, mimeType: "text/plain", buffer: Buffer.from(contents) };
  return page.locator("input[type=file]").first().setInputFiles(chosen);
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

export const unlocked = (page) => outcome(page, field(page, "Search for"));
export const problem = (page, text) => page.getByRole("alert").filter({ hasText: text }).waitFor();

/** The third step of making a database. */
export async function create(page, name) {
  await typeNewPassphrase(page);
  if (name) await field(page, "Name").fill(name);
  await button(page, "Encrypt and open").click();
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

export async function fromMenu(page, name) {
  await page.getByText("More", { exact: true }).click();
  await button(page, name).click();
}

/** Has the page look for changes now, as it does when its tab comes back into view. */
export const comeBack = (page) => page.evaluate(() => document.dispatchEvent(new Event("visibilitychange")));

export async function search(page, query) {
  await field(page, "Search for").fill(query);
  await page.keyboard.press("Enter");
  await outcome(page, page.locator("[aria-busy=false] .outcome", { hasText: query ? `for “${query}”` : /^[^“]+$/ }));
}

/** The rows on show, as arrays of text. */
export function shownRows(page, label = "Results") {
  const cells = (rows) => rows.map((row) => [...row.querySelectorAll("td:not(.action)")].map((cell) => cell.textContent));
  return page.getByRole("group", { name: label }).locator("tbody tr:not(.editing)").evaluateAll(cells);
}

/** Waits until the column at `position` shows just `expected`. */
export async function expectColumn(page, position, expected) {
  const read = async () => (await shownRows(page)).map((row) => row[position]);
  const shows = ([at, texts]) => {
    const cells = document.querySelectorAll(`[aria-busy=false] ~ .results tbody td:nth-child(${at + 1})`);
    return JSON.stringify([...cells].map((cell) => cell.textContent)) === JSON.stringify(texts);
  };
  await page.waitForFunction(shows, [position, expected]).catch(async (error) => {
    assert.deepEqual(await read(), expected);
    throw error;
  });
}

/** What `db` holds now, as arrays in the order of its columns. */
export async function storedRows(db) {
  await db.refresh();
  const rows = [];
  for await (const row of db.entries()) rows.push(db.stats().columns.map((column) => row[column] ?? ""));
  return rows;
}

/** The rows of every page of the results. */
export async function allRows(page) {
  const rows = await shownRows(page);
  const next = button(page, "Next").and(page.locator("[aria-disabled=false]"));
  while (await next.count()) {
    await next.click();
    await page.getByText(new RegExp(`^${(rows.length + 1).toLocaleString("en")}–`)).waitFor();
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
