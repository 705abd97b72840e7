import type { Figures } from "veil-wasm/slim";

/** Under the 20,000 files that some static hosts allow. */
export const MAX_SITE_FILES = 19_000;

/** Some static hosts ignore `Range`, so a site gets a file per cell unless those are too many. */
export function fitsInFiles({ buckets, overlapDegree }: Figures): boolean {
  const cells = buckets * (1 + overlapDegree / 2);
  return cells <= MAX_SITE_FILES;
}
