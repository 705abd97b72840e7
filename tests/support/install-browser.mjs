// Run before the tests, so that installing takes none of a test's time.
import { needs } from "./needs.mjs";

const { skip } = await needs("chromium");
if (skip) {
  console.error(`error: the test suite ${skip}, or name one in CHROMIUM_BIN`);
  process.exit(1);
}
