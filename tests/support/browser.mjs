import { chromium } from "playwright-core";
import { repoRoot, tempDir } from "./files.mjs";
import { serveFolder } from "./http.mjs";
import { needs } from "./needs.mjs";

/** A name for 127.0.0.1 under which a page is not a secure context. */
export const INSECURE_HOST = "insecure.test";

const IMPORTS = { "veil-wasm": "/dist/index.js", "veil-wasm/slim": "/dist/slim.js", "veil-wasm/reader": "/dist/reader.js", "veil-wasm/worker": "/dist/worker.js", "veil-wasm/passkey": "/dist/passkey.js" };
const BLANK = `<!doctype html><meta charset="utf-8"><title>Test</title><link rel="icon" href="data:,">
<script type="importmap">${JSON.stringify({ imports: IMPORTS })}</script>`;

let host;

/** The origin of `blankPage`, the same throughout a test file. It serves the checkout's files. */
export async function packageOrigin() {
  host ??= serveFolder(repoRoot, { files: { "/index.html": BLANK } });
  return (await host).url;
}

/**
 * Starts a Chromium that reaches loopback only, and returns Playwright's `BrowserContext`; close it
 * when done. Its profile is empty unless `profile` names a folder used before, and
 * `context.browser().newContext()` gives a further empty one cheaply. Other options are Playwright's.
 */
export async function launchChromium({ profile = tempDir(), args = [], ...options } = {}) {
  const { path, skip } = await needs("chromium");
  if (skip) throw new Error(skip);
  const context = await chromium.launchPersistentContext(profile, {
    executablePath: path,
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--disable-background-networking",
      "--disable-component-update",
      "--disable-sync",
      "--no-proxy-server",
      `--host-resolver-rules=MAP ${INSECURE_HOST} 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost`,
      ...args,
    ],
    ...options,
  });
  // Generous, so that a loaded machine does not fail a test.
  context.setDefaultTimeout(120_000);
  return context;
}

/** A new tab in which `import("veil-wasm")` works. With `insecure` it has no `crypto.subtle`. */
export async function blankPage(context, { insecure = false } = {}) {
  const origin = await packageOrigin();
  const page = await context.newPage();
  await page.goto(insecure ? origin.replace("127.0.0.1", INSECURE_HOST) : origin);
  return page;
}

/** All that scripts can read of a page's storage: a line for each IndexedDB database, with bytes as text and in hex. */
export function storedText(page) {
  return page.evaluate(async () => {
    const done = (request) => new Promise((resolve) => request.addEventListener("success", () => resolve(request.result)));
    const show = (_, value) => {
      if (value instanceof CryptoKey) return value.extractable ? "readable key" : "unreadable key";
      if (!(value instanceof ArrayBuffer || value instanceof Uint8Array)) return value;
      return [new TextDecoder("latin1").decode(value), Array.from(new Uint8Array(value), (byte) => byte.toString(16).padStart(2, "0")).join("")];
    };
    const lines = [JSON.stringify([localStorage, sessionStorage, document.cookie])];
    for (const { name } of await indexedDB.databases()) {
      const database = await done(indexedDB.open(name));
      const all = [...database.objectStoreNames].map((store) => done(database.transaction(store).objectStore(store).getAll()));
      lines.push(`${name}: ${JSON.stringify(await Promise.all(all), show)}`);
      database.close();
    }
    return lines.join("\n");
  });
}
