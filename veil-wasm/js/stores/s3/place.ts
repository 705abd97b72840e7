import { badInput } from "../../base/errors.js";

/** Hosts that are known to name the S3 bucket in their first label. */
const VIRTUAL_HOSTED =
  /.\.(s3[.-]|localhost$|storage\.googleapis\.com$|.+\.digitaloceanspaces\.com$|\w{32}\.(\w+\.)?r2\.)/;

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

export function isAtGoogle(base: string): boolean {
  return /[/.]storage\.googleapis\.com$/.test(new URL(base).origin);
}
