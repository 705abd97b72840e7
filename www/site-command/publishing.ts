/** From a file to a site's table, new or in place of the one that is there. */
import { existsSync, openAsBlob, realpathSync } from "node:fs";
import { isAbsolute, join, relative, sep } from "node:path";
import { type CallOptions, type Stats, Veil } from "veil-wasm";
import { folderStore } from "veil-wasm/node";
import { counted, formatBytes } from "../lib/format.js";
import { fitsInFiles, MAX_SITE_FILES } from "../lib/site-layout.js";
import type { Indexing, Input } from "./arguments.js";
import { prepareLabel } from "./label.js";
import { preparePage } from "./page-files.js";
import { readSecret } from "./secret.js";
import { clearProgress, showProgress, warn } from "./terminal.js";

export const holdsDatabase = (folder: string): boolean => existsSync(join(folder, "root.veil"));

function refuseInside(folder: string, path: string | undefined): void {
  if (path === undefined || !existsSync(folder) || !existsSync(path)) return;
  const way = relative(realpathSync(folder), realpathSync(path));
  if (way.split(sep)[0] === ".." || isAbsolute(way)) return;
  throw new Error(`${path} lies in ${folder}, and would be uploaded unencrypted: move it out`);
}

/** An export that has gone wrong must not empty the site. */
async function refuseEmpty({ path, file }: Input): Promise<void> {
  const { rows } = await Veil.preview(await openAsBlob(path), {
    ...file,
    rows: 1,
    onWarning: warn,
  });
  if (rows.length === 0) throw new Error(`${path} has no rows`);
}

/** The first Ctrl-C lets the call delete what it has written. */
function cancellable(): CallOptions {
  const controller = new AbortController();
  process.once("SIGINT", () => controller.abort());
  return { signal: controller.signal, onProgress: showProgress };
}

async function create(input: Input, folder: string, call: CallOptions): Promise<Veil> {
  const { path, file, indexing, keyFile, compress, overwrite } = input;
  const secret = await readSecret(keyFile, true);
  const source = await openAsBlob(path);
  const search = indexing.search ?? indexing.index === undefined;
  const options = { ...file, ...indexing, ...call, search, compress, onWarning: warn };
  const plan = await Veil.plan(source, options);
  plan.advice.forEach(warn);
  const layout = fitsInFiles(plan) ? "files" : "packed";
  if (layout === "packed") warn("this site is large, so its host must answer Range requests");
  return Veil.createTable(folderStore(folder), source, {
    ...options,
    ...secret,
    layout,
    overwrite,
  });
}

/** Whether the table is searched otherwise than the command line asks. */
function differs({ search, index }: Indexing, stats: Stats): boolean {
  const sorted = (items: unknown[]) => JSON.stringify(items.toSorted());
  const searched = search === true ? stats.columns : search;
  if (searched && sorted(searched) !== sorted(stats.search)) return true;
  const indexes = stats.indexes.map(({ column, kind }) => [column, kind]);
  return index !== undefined && sorted(Object.entries(index)) !== sorted(indexes);
}

/** A later commit of the same database, so that its readers see no rollback. */
async function update(input: Input, folder: string, call: CallOptions): Promise<Veil> {
  const { path, file, indexing, keyFile, compress } = input;
  const secret = await readSecret(keyFile, false);
  const db = await Veil.open(folderStore(folder), { ...secret, onWarning: warn });
  const before = db.stats();
  if (before.formatVersion === 1 && differs(indexing, before))
    throw new Error(`${folder} is in format 1: to search it by other columns, add --overwrite`);
  const source = await openAsBlob(path);
  // Columns that the file lacks must be refused before the rows are replaced.
  if (differs(indexing, before))
    await Veil.plan(source, { ...file, ...indexing, ...call, onWarning: warn });
  await db.replaceRows(source, { ...file, ...call });
  if (differs(indexing, db.stats())) await db.reindex({ ...indexing, ...call });
  if (compress === false && before.compress) await db.rebuild({ compress, ...call });
  return db;
}

function summaryOf(stats: Stats): string {
  const columns = new Set([...stats.search, ...stats.indexes.map(({ column }) => column)]);
  const sendsNothing = stats.placeRows === "local" && stats.indexes.length === 0;
  const search = sendsNothing ? "sends nothing" : `fetches ${formatBytes(stats.lookupBytes)}`;
  return [
    `${counted(stats.records, "row")}, searched by ${[...columns].join(", ")}.`,
    `${formatBytes(stats.storedBytes)} in ${counted(stats.objects, "encrypted file")}.`,
    `Opening fetches ${formatBytes(stats.openBytes)}, and a search ${search}.`,
  ].join("\n");
}

/** Returns a summary of the site. */
export async function publishFile(input: Input, folder: string): Promise<string> {
  refuseInside(folder, input.path);
  refuseInside(folder, input.keyFile);
  await refuseEmpty(input);
  const writePage = preparePage(folder);
  const writeLabel = prepareLabel(folder, input.title);
  const makeTable = holdsDatabase(folder) && !input.overwrite ? update : create;
  try {
    const db = await makeTable(input, folder, cancellable());
    writePage();
    writeLabel();
    // Or rows that are gone from the file would stay on the host until the next run.
    await db.gc({ graceSeconds: 0 });
    const stats = db.stats();
    await db.close();
    if (stats.objects > MAX_SITE_FILES && stats.layout === "files")
      warn("some hosts refuse this many files; --overwrite would pack them");
    return summaryOf(stats);
  } finally {
    clearProgress();
  }
}
