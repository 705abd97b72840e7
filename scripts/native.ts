import { resolve } from "node:path";
import { run } from "./shell.js";

/** Every native build selects these crates, so that cargo resolves the same features and compiles each dependency once. */
export const NATIVE_CRATES = ["--workspace", "--exclude", "veil-bindgen"];

const VARIABLES = { "veil-static-server": "VEIL_SERVER_BIN", veil: "VEIL_CLI_BIN" };

/** Builds a binary, unless its environment variable names one, and returns its path. */
export function binary(name: keyof typeof VARIABLES, ...cargoFlags: string[]): string {
  const given = process.env[VARIABLES[name]];
  if (given) return given;
  run("cargo", ["build", ...NATIVE_CRATES, "--bin", name, ...cargoFlags]);
  return resolve(process.env.CARGO_TARGET_DIR ?? "target", "debug", name);
}
