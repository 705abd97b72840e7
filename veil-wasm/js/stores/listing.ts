import { badInput } from "../base/errors.js";
import type { ListedObject } from "../types/store.js";
import { isPlainName } from "./objects.js";

/** Hosts that are known to name the S3 bucket in their first label. */
const VIRTUAL_HOSTED =
  /.\.(s3[.-]|localhost$|storage\.googleapis\.com$|.+\.digitaloceanspaces\.com$|\w{32}\.(\w+\.)?r2\.)/;

const ENTITIES: Record<string, string> = { amp: "&", lt: "<", gt: ">", quot: '"', apos: "'" };

/** One page of a listing. */
export interface Page {
  objects: ListedObject[];
  /** Asks for the next page, if there is one. */
  token: string | undefined;
}

/** Splits a database's URL into that of its S3 bucket and the prefix of its objects. */
export function splitBucket(
  base: string,
  virtualHosted: boolean | undefined,
): { bucket: string; prefix: string } {
  const { origin, hostname, pathname } = new URL(base);
  const inHost = virtualHosted ?? (pathname === "/" || VIRTUAL_HOSTED.test(hostname));
  const cut = inHost ? 0 : pathname.indexOf("/", 1);
  try {
    return {
      bucket: origin + (pathname.slice(0, cut) || "/"),
      prefix: decodeURIComponent(pathname.slice(cut + 1)),
    };
  } catch {
    throw badInput(`${base} has a % that starts no escape`);
  }
}

/** Reads the XML of ListObjectsV2, by pattern because workers and Node have no parser. `undefined` if it is none. */
export function parsePage(xml: string, prefix: string): Page | undefined {
  if (!xml.includes("<ListBucketResult")) return undefined;
  const truncated = field(xml, "IsTruncated") === "true";
  const token = truncated ? field(xml, "NextContinuationToken") : undefined;
  if (!xml.includes("</ListBucketResult>") || token === "")
    throw new Error("the listing is incomplete");
  const objects: ListedObject[] = [];
  for (const entry of xml.split("<Contents>").slice(1)) {
    const key = field(entry, "Key");
    const name = key.slice(prefix.length);
    if (!key.startsWith(prefix) || !isPlainName(name)) continue;
    const object = {
      name,
      bytes: parseInt(field(entry, "Size")),
      modified: Date.parse(field(entry, "LastModified")),
    };
    // gc decides by age what to delete, so it must not be given a guess.
    if (Number.isNaN(object.bytes + object.modified))
      throw new Error("the listing lacks a size or a date");
    objects.push(object);
  }
  return { objects, token };
}

function field(xml: string, tag: string): string {
  const text = new RegExp(`<${tag}>([^<]*)`).exec(xml)?.[1] ?? "";
  return text.replace(/&(#?)(\w+);/g, (all, numeric: string, name: string) =>
    numeric ? String.fromCodePoint(Number(`0${name}`)) : (ENTITIES[name] ?? all),
  );
}
