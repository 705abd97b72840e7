import { deflateSync, unzipSync, Zip, ZipPassThrough } from "fflate";
import { VeilError } from "veil-wasm/slim";

// What a zip without the 64-bit extension holds, less room for the directory.
const MAX_FILES = 65_000;
const MAX_BYTES = 4_000_000_000;

type Files = Record<string, Uint8Array>;

const DEFLATE = 8;

/**
 * A file that is pushed whole, and goes into deflate's uncompressed blocks. `Zip` writes a file's
 * size after its bytes, which readers of streams, such as Java's, accept only for deflate.
 * `ZipDeflate` would keep a buffer for each file until the end.
 */
class UncompressedBlocks extends ZipPassThrough {
  override compression = DEFLATE;

  protected override process(bytes: Uint8Array): void {
    this.ondata(null, deflateSync(bytes, { level: 0 }), true);
  }
}

/** The files of the read-only search page, by path. */
export async function fetchSearchPage(signal: AbortSignal): Promise<Files> {
  try {
    const response = await fetch(new URL("search-page.zip", location.href), { signal });
    return unzipSync(new Uint8Array(await response.arrayBuffer()));
  } catch (cause) {
    if (signal.aborted) throw new VeilError("ABORTED", "cancelled");
    throw new VeilError("NETWORK", "the search page could not be fetched from this server", {
      cause,
    });
  }
}

/** Not compressed: ciphertext does not shrink. */
export function zipFiles(files: Map<string, Uint8Array>): Blob {
  const totalBytes = [...files.values()].reduce((sum, { length }) => sum + length, 0);
  if (files.size > MAX_FILES || totalBytes > MAX_BYTES) {
    throw new VeilError(
      "TOO_LARGE",
      "a zip holds at most 65,000 files and 4 GB: use `veil build` and `veil-site`",
    );
  }

  const chunks: BlobPart[] = [];
  const zip = new Zip((error, chunk) => {
    if (error) throw error;
    chunks.push(chunk as Uint8Array<ArrayBuffer>);
  });
  for (const [name, bytes] of files) {
    const entry = new UncompressedBlocks(name);
    zip.add(entry);
    entry.push(bytes, true);
  }
  zip.end();
  return new Blob(chunks, { type: "application/zip" });
}
