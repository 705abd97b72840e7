/**
 * Operations between a database and its site. A site is an exact copy of the database, so to its
 * readers each later one follows from the one before, whoever published it.
 */
import { unzipSync } from "fflate";
import { VeilError } from "veil-wasm/slim";
import { urlInBrowser } from "../lib/place.js";
import { parseSiteLabel, SITE_LABEL_PATH, type SiteLabel } from "../lib/site-label.js";
import { fitsInFiles } from "../lib/site-layout.js";
import { fillBrowserStore } from "./browser-store.js";
import type { Call } from "./protocol.js";
import { connector, current } from "./session.js";
import { writableDb } from "./writable.js";
import { fetchSearchPage, zipFiles } from "./zip.js";

export interface Site {
  zip: Blob;
  fileCount: number;
  /** Its host must serve parts of files. */
  needsRanges: boolean;
}

const ROOT = "root.veil";

export async function publish(call: Call, label: SiteLabel): Promise<Site> {
  const page = await fetchSearchPage(call.signal);
  const db = writableDb();
  await db.refresh(call);
  // Until a rebuild, rows that were deleted still lie in the files.
  await db.rebuild({ layout: fitsInFiles(db.stats()) ? "files" : "packed", ...call });
  const objects = await current().recorder.copy(() => db.verify(call));
  if (!objects.has(ROOT)) throw new VeilError("CORRUPT", `${ROOT} could not be copied`);
  const labelBytes = new TextEncoder().encode(`${JSON.stringify(label, undefined, 2)}\n`);
  const files = new Map([...Object.entries(page), [SITE_LABEL_PATH, labelBytes], ...objects]);
  return {
    zip: zipFiles(files),
    fileCount: files.size,
    needsRanges: db.stats().layout !== "files",
  };
}

const isRoot = (path: string) => path === ROOT || path.endsWith(`/${ROOT}`);
const isNeeded = (path: string) => path.endsWith(".veil") || path.endsWith(SITE_LABEL_PATH);

async function filesOfZip(zip: Blob): Promise<[string, Uint8Array][]> {
  const bytes = new Uint8Array(await zip.arrayBuffer());
  // A site does not shrink, so what would grow much is not one, and is not unpacked.
  let room = 2 * bytes.length;
  try {
    const filter = ({ name, originalSize }: { name: string; originalSize: number }) => {
      if (isNeeded(name)) room -= originalSize;
      return isNeeded(name) && room >= 0;
    };
    const files = Object.entries(unzipSync(bytes, { filter }));
    return room >= 0 ? files : [];
  } catch {
    return [];
  }
}

async function filesOfFolder(folder: [string, Blob][]): Promise<[string, Uint8Array][]> {
  const files: [string, Uint8Array][] = [];
  for (const [path, file] of folder.filter(([name]) => isNeeded(name)))
    files.push([path, new Uint8Array(await file.arrayBuffer())]);
  return files;
}

/** Copies the database of a site's zip or folder into this browser. `undefined` if there is none. */
export async function takeSite(
  call: Call,
  source: Blob | [path: string, file: Blob][],
  fallbackTitle: string,
): Promise<{ url: string; title: string } | undefined> {
  const files = await (source instanceof Blob ? filesOfZip(source) : filesOfFolder(source));
  const [root, ...otherRoots] = files.map(([path]) => path).filter(isRoot);
  if (root === undefined) return undefined;
  if (otherRoots.length > 0)
    throw new VeilError("BAD_INPUT", "this holds several databases: choose the folder of one");
  const folder = root.slice(0, -ROOT.length);
  const inside = files.filter(([path]) => path.startsWith(folder));
  const objects = new Map(inside.map(([path, bytes]) => [path.slice(folder.length), bytes]));
  const label = parseSiteLabel(new TextDecoder().decode(objects.get(SITE_LABEL_PATH)));
  objects.delete(SITE_LABEL_PATH);

  const title = label.title ?? fallbackTitle;
  const first = urlInBrowser(title);
  let url = first;
  for (let copy = 2; !(await fillBrowserStore(url, objects)); copy += 1) url = `${first}-${copy}`;
  await connector.forget(connector.storeAt({ url, credentials: undefined }), call);
  return { url, title };
}
