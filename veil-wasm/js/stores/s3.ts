import { badInput } from "../base/errors.js";
import { warnOfUnknownOptions } from "../base/option-names.js";
import type { Store } from "../types/store.js";
import { checkName } from "./objects.js";
import { Client } from "./s3/client.js";
import { isAtGoogle, splitBucket } from "./s3/place.js";
import { preconditionsNamed } from "./s3/preconditions.js";
import { signerFor, type SigningOptions } from "./s3/signing.js";
import { getVersioned, seemsToHold } from "./s3/single-writer.js";
import { locate } from "./web/place.js";
import { Reader } from "./web/reader.js";
import { Transport, type NetworkOptions } from "./web/transport.js";

/** The options of `s3Store`. */
export interface S3StoreOptions extends SigningOptions, NetworkOptions {
  /** The database's folder: `https://host/bucket/prefix`, or `https://bucket.host/prefix`. */
  url: string | URL;
  /** Whether the host name holds the S3 bucket. Only `gc` needs to know, and the usual hosts are recognised. */
  virtualHosted?: boolean | undefined;
  /** Anyone may read, so lookups go unsigned: they are quicker, and never call `presign`. */
  publicReads?: boolean | undefined;
  /**
   * Your promise that no two writers are ever at work together, for stores without conditional
   * writes. If two are, one's changes can be lost.
   */
  singleWriter?: boolean | undefined;
  /** What conditional writes compare: `etag`, or `generation`, the default at `storage.googleapis.com`. */
  preconditions?: "etag" | "generation" | undefined;
}

const OPTIONS: Record<keyof S3StoreOptions, true> = {
  url: true,
  accessKeyId: true,
  secretAccessKey: true,
  sessionToken: true,
  region: true,
  presign: true,
  virtualHosted: true,
  publicReads: true,
  singleWriter: true,
  preconditions: true,
  timeoutMs: true,
  retries: true,
  concurrency: true,
};

/**
 * Reads and writes a database in an S3-compatible store. With neither credentials nor `presign` it
 * only reads, as `httpStore` does.
 */
export function s3Store(options: S3StoreOptions): Store {
  warnOfUnknownOptions("s3Store", options, OPTIONS);
  const { base, query } = locate((options as Partial<S3StoreOptions> | undefined)?.url ?? "");
  if (query) {
    throw badInput("the URL of an S3 store takes no query; for presigned URLs use presign");
  }
  const { singleWriter = false, publicReads = false } = options;
  const { bucket, prefix } = splitBucket(base, options.virtualHosted);
  const usual = isAtGoogle(base) ? "generation" : "etag";
  const preconditions = preconditionsNamed(options.preconditions ?? usual);
  const sign = signerFor(options, preconditions.signsInQuery);
  const transport = new Transport(options, { hasCredentials: sign !== undefined });
  const reader = new Reader(transport, {
    base,
    query,
    versionHeader: preconditions.versionHeader,
    anonymous: !sign,
    // The root is signed even so: only then does S3 tell a missing one from a forbidden one.
    authorize: (name, target, fresh, signal) =>
      sign && (fresh || !publicReads) ? sign({ method: "GET", name, ...target, signal }) : target,
  });
  if (!sign) return { id: base, get: (name, how) => reader.get(name, how) };

  const client = new Client(transport, { base, bucket, prefix, sign, preconditions, singleWriter });
  return {
    id: base,
    skipProbe: singleWriter,
    get: (name, how) => (singleWriter ? getVersioned(reader, name, how) : reader.get(name, how)),
    async put(name, bytes, how) {
      checkName(name);
      if (singleWriter && how.ifVersion !== undefined) {
        const isCurrent = await seemsToHold(reader, name, how.ifVersion, how.signal);
        if (!isCurrent) return { written: false };
      }
      return client.put(name, bytes, how);
    },
    list: async ({ signal }) => client.list(signal),
    delete: async (names, { signal }) => client.delete(names.map(checkName), signal),
  };
}
