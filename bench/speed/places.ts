import { join } from "node:path";
import { repoRoot } from "../../scripts/shell.js";

export const CACHE = join(repoRoot, ".cache/bench");
/** Emptied around each benchmark. It is not in the system's temporary folder, which may be held in memory. */
export const WORK = join(CACHE, "work");
export const PEERS = join(CACHE, "peers");
