/** The title and date that a site shows before it is unlocked. The owner may edit this file. */
import { join } from "node:path";
import { notOurs, readExisting, writeWhole } from "./page-files.js";

const LABEL_PATH = "veil-page/site.json";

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
  const path = join(folder, LABEL_PATH);
  const [date] = new Date().toISOString().split("T");
  const label = { ...readLabel(path), ...(title !== undefined && { title }), date };
  return () => writeWhole(path, Buffer.from(`${JSON.stringify(label, undefined, 2)}\n`));
}
