/** The list by which `veil-site` knows the files that it, or the page's zip, put in a folder. */
import { createHash } from "node:crypto";

export const MANIFEST_PATH = "veil-page/files.json";

export interface Manifest {
  generator: "veil-site";
  /** The SHA-256 of every file that is ours to replace. */
  sha256: string[];
}

export function sha256(bytes: Uint8Array): string {
  return createHash("sha256").update(bytes).digest("hex");
}

export function manifestOf(digests: Iterable<string>): Uint8Array {
  const manifest: Manifest = { generator: "veil-site", sha256: [...new Set(digests)].sort() };
  return Buffer.from(`${JSON.stringify(manifest, undefined, 2)}\n`);
}

/** `undefined` if `bytes` are not such a list. */
export function digestsIn(bytes: Buffer): string[] | undefined {
  try {
    const manifest: Manifest = JSON.parse(bytes.toString());
    return manifest.generator === "veil-site" && Array.isArray(manifest.sha256)
      ? manifest.sha256
      : undefined;
  } catch {
    return undefined;
  }
}
