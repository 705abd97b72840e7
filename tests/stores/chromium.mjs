import { after } from "node:test";
import { blankPage, INSECURE_HOST, launchChromium, needs } from "../support/index.mjs";

export const chromium = await needs("chromium");

const RULES = `MAP ${INSECURE_HOST} 127.0.0.1, MAP *.localhost 127.0.0.1, MAP * ~NOTFOUND, EXCLUDE 127.0.0.1`;
const context = chromium.skip ? undefined : await launchChromium({ args: [`--host-resolver-rules=${RULES}`] });
after(() => context?.close());

/** A tab that closes with the test, with the package as `globalThis.veil`. */
export async function tab(t, options) {
  const page = await blankPage(context, options);
  t.after(() => page.close());
  await page.evaluate(async () => {
    globalThis.veil = await import("veil-wasm");
  });
  return page;
}
