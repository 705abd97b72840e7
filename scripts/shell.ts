import { type SpawnSyncOptions, spawn, spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const repoRoot = fileURLToPath(new URL("..", import.meta.url));

/** A failure that its message explains, so no stack is shown. */
export class Failure extends Error {}

/** Runs a script's work from the root of the checkout. */
export async function main(work: () => unknown): Promise<void> {
  process.chdir(repoRoot);
  try {
    await work();
  } catch (error) {
    console.error(error instanceof Failure ? `error: ${error.message}` : error);
    process.exit(1);
  }
}

/** Runs a program that must succeed, and returns its output if `stdio` pipes it. */
export function run(program: string, args: string[], options: SpawnSyncOptions = {}): string {
  const { error, status, signal, stdout } = spawnSync(program, args, {
    stdio: "inherit",
    ...options,
  });
  if (error) throw new Failure(`cannot run ${program}: ${error.message}`);
  if (status !== 0)
    throw new Failure(`${[program, ...args].join(" ")} ended with ${status ?? signal}`);
  return String(stdout ?? "").trim();
}

export function capture(program: string, args: string[], env = process.env): string {
  return run(program, args, { env, stdio: ["ignore", "pipe", "inherit"] });
}

/** Runs a command of a development dependency. Its output goes to stderr, as `npm pack --json` needs. */
export function runTool(script: string, args: string[]): void {
  run(process.execPath, [join("node_modules", script), ...args], { stdio: ["ignore", 2, 2] });
}

/** Like `runTool`, but several may run at once. */
export async function startTool(script: string, args: string[]): Promise<void> {
  const tool = spawn(process.execPath, [join("node_modules", script), ...args], {
    stdio: ["ignore", 2, 2],
  });
  const [status, signal] = await once(tool, "exit");
  if (status !== 0) throw new Failure(`${script} ended with ${status ?? signal}`);
}

/** The files at or under these paths, in a fixed order. */
export function filesUnder(...paths: string[]): string[] {
  return paths.filter(existsSync).flatMap((path) => {
    if (!statSync(path).isDirectory()) return path;
    const names = readdirSync(path).sort();
    return filesUnder(...names.map((name) => join(path, name)));
  });
}
