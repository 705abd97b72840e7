// The parts of the tests' support code that the benchmarks share, with their types.
import { Failure } from "../../scripts/shell.js";

interface Listener {
  url: string;
  port: number;
  stop(): void;
}

export interface Random {
  bytes(length: number): Uint8Array;
  pick<Item>(items: Item[]): Item;
  text(length: number): string;
}

interface Support {
  dataset(name: string): string;
  seededRandom(seed: string): Random;
  cliAt(commit: string, profile: "debug" | "release", cargoFlags: string[]): Promise<string>;
  listen(handler: () => void): Promise<Listener>;
  needs(program: string): Promise<{ path: string; skip: string | false }>;
  run(
    program: string,
    args: string[],
    options: { check: true; input?: string; env?: NodeJS.ProcessEnv; cwd?: string },
  ): Promise<{ stdout: string; stderr: string }>;
  scrubbedEnv(extra: NodeJS.ProcessEnv): NodeJS.ProcessEnv;
  serveFolder(
    folder: string,
    options: { headers: Record<string, string>; files: Record<string, string> },
  ): Promise<Listener>;
  startProcess(
    program: string,
    args: string[],
    options: { ready: RegExp; env?: NodeJS.ProcessEnv },
  ): Promise<{ pid: number; match: RegExpExecArray; stop(): Promise<void> }>;
  startProxy(
    target: string,
  ): Promise<
    Listener & { intercept: (entry: unknown, forward: () => Promise<unknown>) => Promise<unknown> }
  >;
}

const support = (await import(
  new URL("../../tests/support/index.mjs", import.meta.url).href
)) as Support;
export const {
  cliAt,
  dataset,
  listen,
  run,
  scrubbedEnv,
  seededRandom,
  serveFolder,
  startProcess,
  startProxy,
} = support;

/** The path of a program or data file, which is installed if it is missing and can be. */
export async function program(name: string): Promise<string> {
  const { path, skip } = await support.needs(name);
  if (skip) throw new Failure(skip);
  return path;
}
