import { tooLong, VeilError } from "../base/errors.js";
import type { GetOptions, Store, StoredObject } from "../types/store.js";
import { checkName, ROOT } from "./objects.js";
import { isPage, refused, type Refusal, type Reply } from "./reply.js";
import type { Target, Transport } from "./transport.js";

/** What differs between the stores that read over HTTP. */
export interface Source {
  base: string;
  query: string;
  /** Whether the request for the root carries no credentials. */
  anonymous: boolean;
  versionHeader: string;
  /** Adds the credentials. */
  authorize(
    name: string,
    target: Target,
    fresh: boolean,
    signal: AbortSignal,
  ): Target | Promise<Target>;
}

const USE_FILES = 'turn compression off for .veil files, or rebuild with layout "files"';
const PAST_THE_END = Symbol();

const isFresh = (name: string, options: GetOptions): boolean =>
  options.fresh === true || name === ROOT;

/** An object's version. A CDN that compresses marks the ETag as weak; the store still knows it unmarked. */
export function versionOf(reply: Reply, header: string): string | undefined {
  return reply.headers.get(header)?.replace(/^W\//, "");
}

/** Makes the `get` of a store that reads over HTTP. */
export function reader(transport: Transport, source: Source): Store["get"] {
  const { base, query, anonymous } = source;
  let warned = false;
  /** Set once the host has labelled a real object as HTML. */
  let mislabels = false;

  /** Single-page hosts answer with their page where a file is missing. */
  function isFallback(reply: Reply, head: Uint8Array | undefined): boolean {
    const labelled = reply.headers.get("content-type")?.startsWith("text/html") ?? false;
    if (!head) return labelled && !mislabels;
    const text = String.fromCharCode(...head);
    if (!text.startsWith("VEIL")) return labelled || isPage(text);
    mislabels ||= labelled;
    return false;
  }

  async function accept(
    reply: Reply,
    name: string,
    options: GetOptions,
  ): Promise<StoredObject | undefined> {
    const { range, maxBytes } = options;
    // Each header read costs a lookup time, and no write depends on the version of a pack.
    const version =
      range && !isFresh(name, options) ? undefined : versionOf(reply, source.versionHeader);
    // rclone sends a range under the status 200.
    if (reply.status === 206 || (range && reply.headers.has("content-range"))) {
      if (!range) throw new Error("the host sent part of the object");
      if (isFallback(reply, undefined) && range.offset > 0)
        return reply.read(0).then(() => undefined);
      if (/gzip|br|deflate|zstd/.test(reply.headers.get("content-encoding") ?? "")) {
        throw new VeilError(
          "UNSUPPORTED",
          `${base} applies Range to compressed bytes: ${USE_FILES}`,
        );
      }
      const { bytes, head, size } = await reply.read(range.length);
      if (range.offset === 0 && size >= 4 && isFallback(reply, head)) return undefined;
      checkRange(reply, range, size);
      return { bytes, version };
    }
    const { bytes, head, size } = await reply.read(
      maxBytes,
      range?.offset,
      range && range.offset + range.length,
    );
    if (isFallback(reply, head)) return undefined;
    if (size > maxBytes) throw tooLong(base + name);
    if (range && !warned && options.onWarning) {
      warned = true;
      options.onWarning(
        `${base} ignores Range, so every read downloads a whole pack: ${USE_FILES}`,
      );
    }
    return { bytes, version };
  }

  function refuse(refusal: Refusal, name: string, fresh: boolean): undefined | typeof PAST_THE_END {
    const { status, reason } = refusal;
    if (status === 416) return PAST_THE_END;
    if (status === 404 || status === 410) return undefined;
    // Without the right to list, S3 answers 403 for a missing object. A reader that misses a cell
    // reloads the root, and so learns whether it is really locked out.
    if (status === 403 && !fresh && (anonymous || reason === "AccessDenied")) return undefined;
    if (status === 403 && anonymous) {
      throw new VeilError(
        "NOT_FOUND",
        `no database here: ${base} (403); if there is one, it is not public and needs credentials`,
      );
    }
    // R2 and rclone refuse an unsigned request as malformed.
    if (status === 400 && reason && anonymous)
      throw new VeilError(
        "DENIED",
        `${base} is not public (${reason}): use s3Store with credentials`,
      );
    throw refused(`GET ${base}${name}`, refusal);
  }

  return async function get(name, options): Promise<StoredObject | undefined> {
    const { range, signal } = options;
    const shown = base + checkName(name);
    const fresh = isFresh(name, options);
    // This form of Range, alone, needs no preflight.
    const headers = range
      ? {
          range: `bytes=${String(range.offset)}-${String(range.offset + Math.max(range.length, 1) - 1)}`,
        }
      : {};
    const result = await transport.send<StoredObject | undefined | typeof PAST_THE_END>({
      method: "GET",
      shown,
      signal,
      advice: range ? `. If the host applies Range to compressed bytes, ${USE_FILES}` : "",
      target(attempt) {
        // CDNs ignore a request's no-cache, but have no copy of a URL they never saw.
        const unique = fresh
          ? `${query ? "&" : "?"}x-fresh=${Math.random().toString(36).slice(2)}`
          : "";
        return source.authorize(name, { url: shown + query + unique, headers }, fresh, attempt);
      },
      accept: (reply) => accept(reply, name, options),
      refuse: (refusal) => refuse(refusal, name, fresh),
    });
    if (result !== PAST_THE_END) return result;
    // Either the object is short, or it is missing and a fallback page is.
    const exists =
      !range?.offset || (await get(name, { ...options, range: { offset: 0, length: 4 } }));
    return exists ? { bytes: new Uint8Array() } : undefined;
  };
}

/** Across origins `Content-Range` may be hidden; a wrong range then fails when the cell is opened. */
function checkRange(
  reply: Reply,
  { offset, length }: { offset: number; length: number },
  size: number,
): void {
  const [, first, total] = /(\d+)-\d+\/(\d+)/.exec(reply.headers.get("content-range") ?? "") ?? [];
  const wanted = Math.max(length, 1);
  if (
    first
      ? Number(first) !== offset || size !== Math.min(wanted, Number(total) - offset)
      : size > wanted
  ) {
    throw new Error("the host sent other bytes than those asked for");
  }
}
