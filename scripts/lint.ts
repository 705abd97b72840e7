import { existsSync } from "node:fs";
import { buildPackage } from "./package.js";
import { main, run, runTool } from "./shell.js";
import { CONVERTER_CARGO_ARGS, WASM_CARGO_ARGS, wasmCargoEnv } from "./wasm.js";

const STRICT = ["--all-targets", "--", "--deny", "warnings"];

await main(async () => {
  const workspaces = ["Cargo.toml", "fuzz/Cargo.toml"].filter(existsSync);
  for (const manifest of workspaces)
    run("cargo", ["fmt", "--manifest-path", manifest, "--all", "--check"]);
  runTool("prettier/bin/prettier.cjs", ["--check", "**/*.{ts,tsx}"]);
  runTool("oxlint/bin/oxlint", ["--deny-warnings"]);

  // The TypeScript imports the Wasm's glue, and the page imports the package.
  await buildPackage();
  runTool("typescript/bin/tsc", []);

  // One target folder lets the workspaces share their work.
  const target = ["--target-dir", process.env.CARGO_TARGET_DIR ?? "target"];
  for (const manifest of workspaces)
    run("cargo", ["clippy", "--manifest-path", manifest, "--workspace", ...target, ...STRICT]);
  for (const features of [[], ["--no-default-features"]])
    run("cargo", ["clippy", ...WASM_CARGO_ARGS, ...features, ...STRICT], { env: wasmCargoEnv() });
  run("cargo", ["clippy", ...CONVERTER_CARGO_ARGS, ...STRICT], { env: wasmCargoEnv() });
});
