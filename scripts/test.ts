import { readFileSync } from "node:fs";
import { NATIVE_CRATES, binary } from "./native.js";
import { buildAll } from "./package.js";
import { Failure, filesUnder, main, run } from "./shell.js";

const REPORT = ".cache/tests.tap";

function testFiles(path: string): string[] {
  const files = filesUnder(path).filter((file) => file.endsWith(".test.mjs"));
  if (files.length === 0) throw new Failure(`no *.test.mjs at ${path}`);
  return files;
}

await main(async () => {
  const args = process.argv.slice(2);
  const flags = args.filter((arg) => arg.startsWith("--"));
  const paths = args.filter((arg) => !arg.startsWith("--"));
  const files = (paths.length > 0 ? paths : ["tests"]).flatMap(testFiles);

  await buildAll();
  run(
    "cargo",
    args.length === 0 ? ["test", ...NATIVE_CRATES] : ["build", ...NATIVE_CRATES, "--examples"],
  );
  // With --examples, cargo resolves the features that it does for the tests, and reuses their work.
  binary("veil-static-server", "--examples");
  binary("veil", "--examples");
  run(process.execPath, ["tests/support/install-browser.mjs"]);

  run(process.execPath, [
    "--test",
    "--test-concurrency=2",
    "--test-timeout=900000",
    "--test-reporter=spec",
    "--test-reporter-destination=stdout",
    "--test-reporter=tap",
    `--test-reporter-destination=${REPORT}`,
    ...flags,
    ...files,
  ]);
  if (process.env.CI === "true" && flags.length === 0) {
    const skipped = readFileSync(REPORT, "utf8").match(/^ *ok .* # (SKIP|TODO).*$/gm);
    if (skipped) throw new Failure(`with CI=true no test may be skipped:\n${skipped.join("\n")}`);
  }
});
