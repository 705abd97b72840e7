// The release builds of the command and the server.
import { randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Figures, Plan } from "veil-wasm";
import { run as runToEnd } from "../../scripts/shell.js";
import { KEY_COLUMN } from "./lineitem.js";
import { WORK } from "./places.js";
import { timed } from "./report.js";
import { cliAt, program, run, scrubbedEnv, startProcess } from "./support.js";

const CRATES = ["veil-cli", "veil-static-server", "veil-bench-data"];

/** A raw key, so that no figure holds the fixed cost of Argon2. */
export const key = randomBytes(32).toString("hex");

let veilOfCommit: string | undefined;

export function binary(name: string): string {
  if (name === "veil" && veilOfCommit) return veilOfCommit;
  return resolve(process.env.CARGO_TARGET_DIR ?? "target", "release", name);
}

/** With a commit's hash, `veil` is that commit's. The server and the data stay this checkout's. */
export async function buildBinaries(hash: string | undefined): Promise<void> {
  const selection = CRATES.flatMap((crate) => ["--package", crate]);
  runToEnd("cargo", ["build", "--release", ...selection]);
  if (hash) veilOfCommit = await cliAt(hash, "release", ["--release", ...selection]);
}

export function keyArguments(): string[] {
  const path = join(WORK, "key");
  writeFileSync(path, key, { mode: 0o600 });
  return ["--key-file", path];
}

export const tableArguments = ["--no-header", "--index", KEY_COLUMN];

export async function veil(...args: string[]): Promise<string> {
  const secret = args[0] === "plan" ? [] : keyArguments();
  const env = scrubbedEnv({});
  const { stdout } = await run(binary("veil"), [...args, ...secret], { check: true, env });
  return stdout;
}

export async function plan(file: string, ...options: string[]): Promise<Plan> {
  return JSON.parse(await veil("plan", file, ...options, "--json")) as Plan;
}

/** Runs a command under GNU time. The times are in milliseconds. */
export async function costOf(command: string[], env: NodeJS.ProcessEnv) {
  const gnuTime = await program("time");
  const report = join(WORK, "cost");
  const args = ["--format=%M %U %S", `--output=${report}`, ...command];
  const time = await timed(() => run(gnuTime, args, { check: true, env }));
  const [kibibytes, user, system] = readFileSync(report, "utf8").split(" ");
  const cpuTime = 1000 * (Number(user) + Number(system));
  return { time, cpuTime, peakBytes: 1024 * Number(kibibytes) };
}

export interface Server {
  url: string;
  pid: number;
  credentials: { accessKeyId: string; secretAccessKey: string };
  /** Builds `file` into the database that is then served at `/veil/<name>`. */
  publish(name: string, file: string, ...options: string[]): Promise<Figures>;
}

export const SERVED = join(WORK, "served");

export async function withServer<T>(
  use: (server: Server) => Promise<T>,
  env: NodeJS.ProcessEnv = {},
): Promise<T> {
  const credentials = {
    accessKeyId: "BENCHMARK",
    secretAccessKey: randomBytes(20).toString("hex"),
  };
  const { pid, match, stop } = await startProcess(
    binary("veil-static-server"),
    ["--dir", SERVED, "--listen", "127.0.0.1:0"],
    {
      env: scrubbedEnv({
        VEIL_ACCESS_KEY_ID: credentials.accessKeyId,
        VEIL_SECRET_ACCESS_KEY: credentials.secretAccessKey,
        ...env,
      }),
      ready: /listening on (http:\/\/[\d.]+:\d+)/,
    },
  );
  const publish = async (name: string, file: string, ...options: string[]) => {
    const folder = join(SERVED, "veil", name);
    await veil("build", file, folder, ...tableArguments, ...options);
    return JSON.parse(await veil("stats", folder, "--json")) as Figures;
  };
  return use({ url: String(match[1]), pid, credentials, publish }).finally(stop);
}
