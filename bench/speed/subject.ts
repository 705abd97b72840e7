// The package under measurement: this checkout's, or the one that `--commit` has built.
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type * as Package from "veil-wasm";
import { packageFolder } from "./places.js";

const entry = pathToFileURL(join(packageFolder(), "index.js"));
export const { Veil, generateKey, memoryStore } = (await import(entry.href)) as typeof Package;
export type Veil = Package.Veil;
