import { readFileSync } from "node:fs";
import { NATIVE_CRATES, binary } from "./native.js";
import { buildAll } from "./package.js";
import { Failure, filesUnder, main, run } from "./shell.js";

const REPORT = ".cache/tests.tap";

const QUICK = "--quick";
/** These need no browser, Python or S3 client. */
const QUICK_FILES = [
  "tests/api/multimap.test.mjs",
  "tests/api/tables.test.mjs",
  "tests/page/logic.test.mjs",
  "tests/released/programs.test.mjs",
  "tests/stores/transport.test.mjs",
];
/** The paper's experiments on large data. */
const SLOW_RUST_TESTS = ["placements_meet_their_targets", "default_options_keep_their_promises"];

function testFiles(path: string): string[] {
  const files = filesUnder(path).filter((file) => file.endsWith(".test.mjs"));
  if (files.length === 0) throw new Failure(`no *.test.mjs at ${path}`);
  return files;
}

await main(async () => {
  const args = process.argv.slice(2);
  const isQuick = args.includes(QUICK);
  const flags = args.filter((arg) => arg.startsWith("--") && arg !== QUICK);
  const paths = args.filter((arg) => !arg.startsWith("--"));
  const defaults = isQuick ? QUICK_FILES : ["tests"];
  const files = (paths.length > 0 ? paths : defaults).flatMap(testFiles);

  await buildAll();
  if (paths.length > 0 || flags.length > 0) {
    run("cargo", ["build", ...NATIVE_CRATES, "--examples"]);
  } else {
    const skips = isQuick ? SLOW_RUST_TESTS.flatMap((name) => ["--skip", name]) : [];
    run("cargo", ["test", ...NATIVE_CRATES, "--", ...skips]);
  }
  // With --examples, cargo resolves the features that it does for the tests, and reuses their work.
  binary("veil-static-server", "--examples");
  binary("veil", "--examples");
  if (!isQuick) run(process.execPath, ["tests/support/install-browser.mjs"]);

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
