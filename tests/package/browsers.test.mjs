// Databases that Node wrote are read in each browser, and Node reads what the browser wrote.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import puppeteer from "puppeteer-core";
import { Veil, httpStore, s3Store } from "veil-wasm";
import { INSECURE_HOST, launchChromium, needs, repoRoot, scrubbedEnv, seededRandom, serveFolder, startServer } from "../support/index.mjs";
import { outcomeOf } from "./consumer.mjs";

const server = await startServer();
const secret = { passphrase: "a passphrase for browsers" };

const random = seededRandom("browsers");
const entries = Array.from({ length: 600 }, (_, at) => [at % 3 === 0 ? "large" : `key ${at}`, { at, text: random.text(200) }]);
const keys = ["large", "key 1", "absent"];
const expected = keys.map((key) => entries.filter(([name]) => name === key).map(([, value]) => value));

// Cells large enough for WebCrypto, read whole and by range, and small ones with a stash.
const SHAPES = { files: { layout: "files" }, packed: { layout: "packed" }, stash: { maxLookupBytes: 8192 } };
for (const [name, shape] of Object.entries(SHAPES)) {
  const db = await Veil.create(s3Store(server.s3(name)), entries, { ...secret, ...shape });
  assert.equal(db.stats().stashBytes > 0, name === "stash");
}
const allFound = Object.keys(SHAPES).map(() => expected);

const policy = (scripts) => `default-src 'none'; script-src ${scripts}; connect-src 'self' ${server.url}; img-src 'self'; require-trusted-types-for 'script'`;
const STRICT = policy("'self' 'wasm-unsafe-eval'");

let visits = 0;

async function visit(browser, { csp, hostname = "127.0.0.1" }) {
  const origin = server.url.replace("127.0.0.1", hostname);
  const name = `written-${visits++}`;
  const task = { read: Object.keys(SHAPES).map((shape) => `${origin}/veil/${shape}`), write: server.s3(name, origin), keys, secret };
  const host = await serveFolder(repoRoot, {
    headers: csp ? { "content-security-policy": csp } : {},
    files: { "/index.html": '<!doctype html><script type="module" src="/tests/package/scenario.mjs"></script>', "/task.json": JSON.stringify(task) },
  });
  const outcome = await outcomeOf(browser, host.url.replace("127.0.0.1", hostname)).finally(host.stop);
  return { outcome, writtenUrl: server.s3(name).url };
}

async function worksUnderStrictPolicy(browser) {
  const rows = [
    { city: "Zürich", zip: "08001" },
    { city: "ZÜRICH", zip: "8002" },
  ];
  const { outcome, writtenUrl } = await visit(browser, { csp: STRICT });
  assert.deepEqual(outcome, { found: allFound, written: rows, violations: [], stored: true, subtle: true });
  assert.deepEqual(await (await Veil.open(httpStore(writtenUrl), secret)).find("city", "zürich"), rows);
}

async function namesTheMissingDirective(browser) {
  const { outcome } = await visit(browser, { csp: policy("'self'") });
  for (const { code, message } of outcome.found) {
    assert.equal(code, "UNSUPPORTED");
    assert.match(message, /'wasm-unsafe-eval'/);
  }
}

const chromium = await launchChromium();
after(() => chromium.close());

test("Chromium reads and writes under a strict CSP", () => worksUnderStrictPolicy(chromium));
test("Chromium is told what a CSP that forbids Wasm lacks", () => namesTheMissingDirective(chromium));

test("plain HTTP reads without crypto.subtle, and is told why it cannot sign a write", async () => {
  const { outcome } = await visit(chromium, { hostname: INSECURE_HOST });
  assert.equal(outcome.subtle, false);
  assert.deepEqual(outcome.found, allFound);
  assert.equal(outcome.written.code, "UNSUPPORTED");
  assert.match(outcome.written.message, /https/i);
});

const { path, skip } = await needs("firefox");

test("Firefox", { skip }, async (t) => {
  const firefox = await puppeteer.launch({
    browser: "firefox",
    executablePath: path,
    env: scrubbedEnv(),
    timeout: 120_000,
    // With no name lookups it reaches only the test's own addresses.
    extraPrefsFirefox: { "network.dns.disabled": true, "network.proxy.type": 0 },
  });
  t.after(() => firefox.close());
  await t.test("reads and writes under a strict CSP", () => worksUnderStrictPolicy(firefox));
  await t.test("is told what a CSP that forbids Wasm lacks", () => namesTheMissingDirective(firefox));
});
