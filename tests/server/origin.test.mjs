import assert from "node:assert/strict";
import { test } from "node:test";
import { PutObjectCommand } from "@aws-sdk/client-s3";
import { launchChromium, needs, startServer } from "../support/index.mjs";
import { writeFolder } from "./folders.mjs";
import { sdkClient } from "./s3-clients.mjs";

const { skip } = await needs("chromium");
const SCRIPT = 'localStorage.ran = "yes";';

test("Chromium runs the page's files, and the same bytes not when they were uploaded", { skip }, async (t) => {
  const www = writeFolder({ "index.html": "<!doctype html><title>page</title>", "own.js": SCRIPT });
  const server = await startServer({ args: ["--www", www] });
  t.after(server.stop);
  const upload = (Key, ContentType, Body) => sdkClient(server).send(new PutObjectCommand({ Bucket: "veil", Key, ContentType, Body }));
  await upload("upload.html", "text/html", `<!doctype html><script>${SCRIPT}</script>`);
  await upload("upload.js", "text/javascript", SCRIPT);

  const browser = await launchChromium();
  t.after(() => browser.close());
  const page = await browser.newPage();
  await page.goto(server.url);
  const ran = () => page.evaluate(() => localStorage.ran);

  const download = page.waitForEvent("download");
  await page.evaluate(() => void (location.href = "/veil/upload.html"));
  assert.equal((await download).url(), `${server.url}/veil/upload.html`);
  await assert.rejects(page.addScriptTag({ url: "/veil/upload.js" }));
  assert.equal(await ran(), undefined);

  await page.addScriptTag({ url: "/own.js" });
  assert.equal(await ran(), "yes");
});
