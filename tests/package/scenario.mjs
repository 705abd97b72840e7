// Runs in a page, as a script of its own, so that the page's Content-Security-Policy applies to it.
import { Veil, VeilError, httpStore, s3Store } from "/dist/index.js";

const violations = [];
addEventListener("securitypolicyviolation", ({ blockedURI }) => violations.push(blockedURI));

const { read, write, keys, secret } = await (await fetch("/task.json")).json();

async function attempt(work) {
  try {
    return await work();
  } catch (error) {
    return error instanceof VeilError ? { code: error.code, message: error.message } : { crash: String(error) };
  }
}

const lookUp = async (url) => (await Veil.open(httpStore(url), secret)).getMany(keys);

const found = [];
for (const url of read) found.push(await attempt(() => lookUp(url)));

const written = await attempt(async () => {
  const csv = new Blob(["city,zip\nZürich,08001\nBern,3000\n"]);
  const table = await Veil.createTable(s3Store(write), csv, { ...secret, index: { city: "text" } });
  await table.insertRows([{ city: "ZÜRICH", zip: "8002" }]);
  await table.flush();
  return table.find("city", "zürich");
});

const stored = (await indexedDB.databases()).length > 0;
globalThis.outcome = { found, written, violations, stored, subtle: crypto.subtle !== undefined };
