// The package under measurement: this checkout's, or the one that `--commit` has built.
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import type * as Package from "veil-wasm";
import type * as NodeEntry from "veil-wasm/node";
import { packageFolder } from "./places.js";

const load = (entry: string) => import(pathToFileURL(join(packageFolder(), entry)).href);

export const { Veil, generateKey, memoryStore } = (await load("index.js")) as typeof Package;
export const { folderStore } = (await load("node.js")) as typeof NodeEntry;
export type Veil = Package.Veil;
