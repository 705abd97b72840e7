import type { ListedObject } from "../../types/store.js";
import { isPlainName } from "../objects.js";

const ENTITIES: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };

/** One page of a listing. */
export interface Page {
  objects: ListedObject[];
  /** Asks for the next page, if there is one. */
  token: string | undefined;
}

/** Reads the XML of ListObjectsV2, by pattern because workers and Node have no parser. `undefined` if it is none. */
export function parsePage(xml: string, prefix: string): Page | undefined {
  if (!xml.includes("<ListBucketResult")) return undefined;
  const truncated = field(xml, "IsTruncated") === "true";
  const token = truncated ? field(xml, "NextContinuationToken") : undefined;
  if (!xml.includes("</ListBucketResult>") || token === "") {
    throw new Error("the listing is incomplete");
  }
  const objects: ListedObject[] = [];
  for (const entry of xml.split("<Contents>").slice(1)) {
    const key = field(entry, "Key");
    const name = key.slice(prefix.length);
    if (!key.startsWith(prefix) || !isPlainName(name)) continue;
    const bytes = parseInt(field(entry, "Size"));
    const modified = Date.parse(field(entry, "LastModified"));
    // gc decides by age what to delete, so it must not be given a guess.
    if (Number.isNaN(bytes) || Number.isNaN(modified)) {
      throw new Error("the listing lacks a size or a date");
    }
    objects.push({ name, bytes, modified });
  }
  return { objects, token };
}

function field(xml: string, tag: string): string {
  const text = new RegExp(`<${tag}>([^<]*)`).exec(xml)?.[1] ?? "";
  return text.replace(/&(#?\w+);/g, (all, entity: string) => characterOf(entity) ?? all);
}

function characterOf(entity: string): string | undefined {
  if (entity.startsWith("#x")) return String.fromCodePoint(parseInt(entity.slice(2), 16));
  if (entity.startsWith("#")) return String.fromCodePoint(parseInt(entity.slice(1), 10));
  return ENTITIES[entity];
}
