import { join } from "node:path";
import { repoRoot } from "../../scripts/shell.js";

export const CACHE = join(repoRoot, ".cache/bench");
/** Emptied around each benchmark. It is not in the system's temporary folder, which may be held in memory. */
export const WORK = join(CACHE, "work");
export const PEERS = join(CACHE, "peers");

/** `--commit` sets VEIL_BENCH_DIST, so that the processes of a benchmark measure the same package. */
export const packageFolder = (): string => process.env.VEIL_BENCH_DIST ?? join(repoRoot, "dist");
