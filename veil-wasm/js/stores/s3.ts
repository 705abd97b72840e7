import { badInput, VeilError } from "../base/errors.js";
import { forEach } from "../base/parallel.js";
import type {
  ListedObject,
  PutOptions,
  PutResult,
  Store,
  StoreCallOptions,
} from "../types/store.js";
import { parsePage, splitBucket, type Page } from "./listing.js";
import { checkName } from "./objects.js";
import { locate } from "./place.js";
import { reader, versionOf } from "./reading.js";
import { isPage, readText, refused, type Reply } from "./reply.js";
import { signerFor, type SigningOptions } from "./signing.js";
import { Transport, type NetworkOptions } from "./transport.js";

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

const LISTING_BYTES = 16 << 20;
const DELETES_AT_ONCE = 16;

/**
 * Reads and writes a database in an S3-compatible store. With neither credentials nor `presign` it
 * only reads, as `httpStore` does.
 */
export function s3Store(options: S3StoreOptions): Store {
  const { base, query } = locate((options as Partial<S3StoreOptions> | undefined)?.url ?? "");
  if (query)
    throw badInput("the URL of an S3 store takes no query; for presigned URLs use presign");
  const { singleWriter = false, publicReads = false } = options;
  const { bucket, prefix } = splitBucket(base, options.virtualHosted);
  const google = /[/.]storage\.googleapis\.com$/.test(new URL(base).origin);
  const { preconditions = google ? "generation" : "etag" } = options;
  if (!["etag", "generation"].includes(preconditions))
    throw badInput('preconditions is "etag" or "generation"');
  const generations = preconditions === "generation";
  const versionHeader = generations ? "x-goog-generation" : "etag";
  // Google refuses a request that has both x-amz- and x-goog- headers.
  const sign = signerFor(options, generations);
  const transport = new Transport(options);

  const get = reader(transport, {
    base,
    query,
    versionHeader,
    anonymous: !sign,
    // The root is signed even so: only then does S3 tell a missing one from a forbidden one.
    authorize: (name, target, fresh, signal) =>
      sign && (fresh || !publicReads) ? sign({ method: "GET", name, ...target, signal }) : target,
  });
  if (!sign) return { id: base, get };

  const precondition = (version: string | null): Record<string, string> => {
    if (generations) return { "x-goog-if-generation-match": version ?? "0" };
    return version === null ? { "if-none-match": "*" } : { "if-match": version };
  };

  /** Not atomic, but it stops a lone writer with an old root from undoing what came since. */
  const looksCurrent = async (
    name: string,
    version: string | null,
    signal: AbortSignal | undefined,
  ) => {
    const found = await get(name, {
      range: { offset: 0, length: 4 },
      maxBytes: Infinity,
      fresh: true,
      signal,
    });
    return found ? version !== null && (found.version ?? version) === version : version === null;
  };

  const acknowledged = async (reply: Reply) => {
    if (isPage(await readText(reply)))
      throw new VeilError("UNSUPPORTED", `${base} answers with a web page: it is no S3 store`);
  };

  const put = async (
    name: string,
    body: Uint8Array,
    { ifVersion, signal }: PutOptions,
  ): Promise<PutResult> => {
    const url = base + checkName(name);
    const conditional = ifVersion !== undefined;
    if (conditional && singleWriter && !(await looksCurrent(name, ifVersion, signal)))
      return { written: false };
    const guarded = conditional && !singleWriter;
    const headers = {
      "content-type": "application/octet-stream",
      "cache-control": name.includes("/") ? "max-age=31536000, immutable" : "no-cache",
      ...(guarded && precondition(ifVersion)),
    };
    return transport.send<PutResult>({
      method: "PUT",
      shown: url,
      body,
      signal,
      atMostOnce: conditional,
      target: (attempt) => sign({ method: "PUT", name, url, headers, signal: attempt }, body),
      async accept(reply) {
        await acknowledged(reply);
        return { written: true, version: versionOf(reply, versionHeader) };
      },
      refuse(refusal) {
        const { status, reason } = refusal;
        const gone = status === 404 && ifVersion !== null && reason !== "NoSuchBucket";
        if (guarded && (status === 412 || gone)) return { written: false };
        if (guarded && (status === 501 || reason === "NotImplemented")) {
          throw new VeilError(
            "UNSUPPORTED",
            `${base} has no conditional writes; set singleWriter if only one writer is ever at work`,
          );
        }
        throw refused(`PUT ${url}`, refusal);
      },
    });
  };

  const listPage = (token: string | undefined, signal: AbortSignal | undefined) => {
    const from = token ? `&continuation-token=${encodeURIComponent(token)}` : "";
    const url = `${bucket}?list-type=2&prefix=${encodeURIComponent(prefix)}${from}`;
    const noListing = () =>
      new VeilError("UNSUPPORTED", `${bucket} gave no listing; check the URL and virtualHosted`);
    return transport.send<Page>({
      method: "GET",
      shown: bucket,
      signal,
      target: (attempt) => sign({ method: "GET", name: "", url, headers: {}, signal: attempt }),
      async accept(reply) {
        const page = parsePage(await readText(reply, LISTING_BYTES), prefix);
        if (!page) throw noListing();
        return page;
      },
      refuse(refusal) {
        throw refusal.status === 404 ? noListing() : refused(`listing ${bucket}`, refusal);
      },
    });
  };

  const list = async ({ signal }: StoreCallOptions): Promise<ListedObject[]> => {
    const objects: ListedObject[][] = [];
    const tokens = new Set<string | undefined>();
    let token: string | undefined;
    do {
      if (tokens.has(token))
        throw new VeilError("NETWORK", `the listing of ${bucket} repeats itself`);
      tokens.add(token);
      const page = await listPage(token, signal);
      objects.push(page.objects);
      token = page.token;
    } while (token);
    return objects.flat();
  };

  // One DELETE each: DeleteObjects needs MD5, which browsers lack, and cannot be presigned by name.
  const remove = async (names: string[], { signal }: StoreCallOptions) =>
    forEach(names.map(checkName), DELETES_AT_ONCE, (name) =>
      transport.send({
        method: "DELETE",
        shown: base + name,
        signal,
        target: (attempt) =>
          sign({ method: "DELETE", name, url: base + name, headers: {}, signal: attempt }),
        accept: acknowledged,
        refuse(refusal) {
          if (refusal.status !== 404) throw refused(`DELETE ${base}${name}`, refusal);
        },
      }),
    );

  return { id: base, skipProbe: singleWriter, get, put, list, delete: remove };
}
