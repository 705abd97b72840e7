/** The title and date that a site shows before it is unlocked. The owner may edit this file. */
import { join } from "node:path";
import { SITE_LABEL_PATH } from "../lib/site-label.js";
import { notOurs, readExisting, writeWhole } from "./page-files.js";

function readLabel(path: string): object {
  const bytes = readExisting(path);
  try {
    return { ...JSON.parse(bytes?.toString() ?? "{}") };
  } catch {
    throw notOurs(path);
  }
}

/** Throws if the label cannot be read. Otherwise returns what dates it; without `title` it keeps its own. */
export function prepareLabel(folder: string, title: string | undefined): () => void {
  const path = join(folder, SITE_LABEL_PATH);
  const [date] = new Date().toISOString().split("T");
  const label = { ...readLabel(path), ...(title !== undefined && { title }), date };
  return () => writeWhole(path, Buffer.from(`${JSON.stringify(label, undefined, 2)}\n`));
}
