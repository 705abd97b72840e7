// Reading from any host, whatever it makes of Range, compression and missing files.
import { tooLong, VeilError } from "../../base/errors.js";
import type { GetOptions, StoredObject } from "../../types/store.js";
import { checkName, MAGIC, ROOT } from "../objects.js";
import { refused, type Refusal } from "./refusal.js";
import { HEAD_BYTES, isLabelledHtml, isPage, versionOf, type Reply } from "./reply.js";
import { trustedEtag, type KnownPart } from "./revalidation.js";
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

type Range = NonNullable<GetOptions["range"]>;

/** One call, as the reader's steps see it. */
interface Read extends GetOptions {
  name: string;
  fresh: boolean;
  retries?: number | undefined;
}

const USE_FILES = 'turn compression off for .veil files, or rebuild with layout "files"';
const PAST_THE_END = Symbol("past the end");
const START: Range = { offset: 0, length: MAGIC.length };

type Answer = StoredObject | undefined | typeof PAST_THE_END;

export class Reader {
  readonly #transport: Transport;
  readonly #source: Source;
  #hasWarned = false;
  /** Set once the host has labelled a real object as HTML. */
  #hostMislabels = false;
  /** Only the latest is kept: a database asks for one part again and again, the root's header. */
  #known: { key: string; part: KnownPart } | undefined;

  constructor(transport: Transport, source: Source) {
    this.#transport = transport;
    this.#source = source;
  }

  async get(name: string, options: GetOptions): Promise<StoredObject | undefined> {
    const fresh = options.fresh === true || name === ROOT;
    // A fresh range is a shortcut, and the whole object is read if it fails. Across origins, Range
    // on compressed bytes looks like a broken transfer, which retries would only repeat.
    const retries = options.fresh && options.range ? 0 : undefined;
    return this.#read({ ...options, name: checkName(name), fresh, retries });
  }

  /** Reads next to nothing of an object, to learn whether it exists and its version. */
  peek(name: string, signal: AbortSignal | undefined): Promise<StoredObject | undefined> {
    return this.#read({ name, range: START, maxBytes: Infinity, fresh: true, signal });
  }

  async #read(read: Read): Promise<StoredObject | undefined> {
    const answer = await this.#request(read);
    if (answer !== PAST_THE_END) return answer;
    // Either the object is short, or it is missing and a fallback page is.
    const exists = !read.range?.offset || (await this.#read({ ...read, range: START }));
    return exists ? { bytes: new Uint8Array() } : undefined;
  }

  #request(read: Read): Promise<Answer> {
    const { name, range, fresh, retries, signal } = read;
    const known = this.#takeKnown(read);
    const headers: Record<string, string> = {};
    if (range) headers["range"] = rangeHeader(range);
    if (known) headers["if-none-match"] = known.etag;
    return this.#transport.send<Answer>({
      method: "GET",
      shown: this.#source.base + name,
      retries,
      signal,
      advice: range ? `. If the host applies Range to compressed bytes, ${USE_FILES}` : "",
      target: (attempt) =>
        this.#source.authorize(name, { url: this.#url(read), headers }, fresh, attempt),
      accept: (reply) => this.#accept(reply, read),
      refuse: (refusal) =>
        known && refusal.status === 304 ? this.#keep(read, known) : this.#refuse(refusal, read),
    });
  }

  #url({ name, fresh }: Read): string {
    const { base, query } = this.#source;
    const url = base + name + query;
    if (!fresh) return url;
    // CDNs ignore a request's no-cache, but have no copy of a URL they never saw.
    const unique = Math.random().toString(36).slice(2);
    return `${url}${query ? "&" : "?"}x-fresh=${unique}`;
  }

  /** Forgets the part, so that a host that fails such a request is next asked plainly. */
  #takeKnown(read: Read): KnownPart | undefined {
    if (!this.#known || this.#known.key !== partKey(read)) return undefined;
    const { part } = this.#known;
    this.#known = undefined;
    return part;
  }

  /** Returns a copy, which the caller may change. */
  #keep(read: Read, part: KnownPart): StoredObject {
    this.#known = { key: partKey(read), part };
    return { ...part.object, bytes: part.object.bytes.slice() };
  }

  async #accept(reply: Reply, read: Read): Promise<StoredObject | undefined> {
    const { range, fresh } = read;
    if (!range) {
      if (reply.status === 206) throw new Error("the host sent part of the object");
      return this.#acceptWhole(reply, read);
    }
    // rclone sends a range under the status 200.
    const isPart = reply.status === 206 || reply.headers.has("content-range");
    if (isPart) return this.#acceptPart(reply, read, range);
    return fresh ? this.#cutFreshPart(reply, read, range) : this.#cutPart(reply, read, range);
  }

  async #acceptWhole(reply: Reply, { name, maxBytes }: Read): Promise<StoredObject | undefined> {
    const { bytes, head, size } = await reply.read(maxBytes);
    if (this.#isFallback(reply, head)) return undefined;
    if (size > maxBytes) throw tooLong(this.#source.base + name);
    return { bytes, version: versionOf(reply, this.#source.versionHeader) };
  }

  async #acceptPart(reply: Reply, read: Read, range: Range): Promise<StoredObject | undefined> {
    if (range.offset > 0 && isLabelledHtml(reply) && !this.#hostMislabels) {
      await reply.read(0);
      return undefined;
    }
    if (/gzip|br|deflate|zstd/.test(reply.headers.get("content-encoding") ?? "")) {
      const fault = `${this.#source.base} applies Range to compressed bytes`;
      throw new VeilError("UNSUPPORTED", `${fault}: ${USE_FILES}`);
    }
    const { bytes, head, size } = await reply.read(range.length);
    const showsMagic = range.offset === 0 && size >= MAGIC.length;
    if (showsMagic && this.#isFallback(reply, head)) return undefined;
    if (!isAsAsked(reply, range, size))
      throw new Error("the host sent other bytes than those asked for");
    // Each header read costs a lookup time, and no write depends on the version of a pack.
    const version = read.fresh ? versionOf(reply, this.#source.versionHeader) : undefined;
    return { bytes, version };
  }

  /** For a host that ignored Range. The pack is read to its end, so that traffic tells nothing of the range. */
  async #cutPart(reply: Reply, read: Read, range: Range): Promise<StoredObject | undefined> {
    const { base } = this.#source;
    const { name, maxBytes, onWarning } = read;
    const { bytes, head, size } = await reply.read(
      maxBytes,
      range.offset,
      range.offset + range.length,
    );
    if (this.#isFallback(reply, head)) return undefined;
    if (size > maxBytes) throw tooLong(base + name);
    if (onWarning && !this.#hasWarned) {
      this.#hasWarned = true;
      onWarning(`${base} ignores Range, so every read downloads a whole pack: ${USE_FILES}`);
    }
    return { bytes, version: undefined };
  }

  /** For a host that ignored Range. What follows the range is not read. */
  async #cutFreshPart(reply: Reply, read: Read, range: Range): Promise<StoredObject | undefined> {
    const end = range.offset + range.length;
    const { bytes, head } = await reply.read(Math.max(end, HEAD_BYTES) - 1, range.offset, end);
    if (this.#isFallback(reply, head)) return undefined;
    const object = { bytes, version: versionOf(reply, this.#source.versionHeader) };
    const etag = trustedEtag(this.#source.base, reply);
    return etag === undefined ? object : this.#keep(read, { etag, object });
  }

  /** Single-page hosts answer with their page where a file is missing. */
  #isFallback(reply: Reply, head: Uint8Array): boolean {
    const text = String.fromCharCode(...head);
    if (!text.startsWith(MAGIC)) return isLabelledHtml(reply) || isPage(text);
    if (isLabelledHtml(reply)) this.#hostMislabels = true;
    return false;
  }

  #refuse(refusal: Refusal, { name, fresh }: Read): Answer {
    const { base, anonymous } = this.#source;
    const { status, reason } = refusal;
    if (status === 416) return PAST_THE_END;
    if ((status === 404 && reason !== "NoSuchBucket") || status === 410) return undefined;
    // Without the right to list, S3 answers 403 for a missing object. A reader that misses a cell
    // reloads the root, and so learns whether it is really locked out.
    if (status === 403 && !fresh && (anonymous || reason === "AccessDenied")) return undefined;
    if (status === 403 && anonymous) {
      const otherwise = "if there is one, it is not public and needs credentials";
      throw new VeilError("NOT_FOUND", `no database here: ${base} (403); ${otherwise}`);
    }
    // R2 and rclone refuse an unsigned request as malformed.
    if (status === 400 && reason && anonymous) {
      throw new VeilError(
        "DENIED",
        `${base} is not public (${reason}): use s3Store with credentials`,
      );
    }
    throw refused(`GET ${base}${name}`, refusal);
  }
}

function partKey({ name, range }: Read): string {
  return JSON.stringify([name, range?.offset, range?.length]);
}

/** HTTP cannot ask for an empty range. */
function askedLength(range: Range): number {
  return Math.max(range.length, 1);
}

/** This form of Range, alone, needs no preflight. */
function rangeHeader(range: Range): string {
  const last = range.offset + askedLength(range) - 1;
  return `bytes=${String(range.offset)}-${String(last)}`;
}

/** Across origins `Content-Range` may be hidden; a wrong range then fails when the cell is opened. */
function isAsAsked(reply: Reply, range: Range, size: number): boolean {
  const served = /(\d+)-\d+\/(\d+)/.exec(reply.headers.get("content-range") ?? "");
  if (!served) return size <= askedLength(range);
  const first = Number(served[1]);
  const available = Number(served[2]) - range.offset;
  return first === range.offset && size === Math.min(askedLength(range), available);
}
