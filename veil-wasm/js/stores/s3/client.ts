// The requests of an S3 store other than reads: PUT, DELETE and listings.
import { VeilError } from "../../base/errors.js";
import { forEach } from "../../base/parallel.js";
import type { ListedObject, PutOptions, PutResult } from "../../types/store.js";
import { leavesDoubt, refused, type Refusal } from "../web/refusal.js";
import { isLabelledHtml, isPage, readText, versionOf, type Reply } from "../web/reply.js";
import type { Transport } from "../web/transport.js";
import { parsePage, type Page } from "./listing.js";
import type { Preconditions } from "./preconditions.js";
import type { Signer } from "./signing.js";

export interface ClientSettings {
  /** The URL of the database's folder. */
  base: string;
  /** The URL of the S3 bucket, and the prefix of the database's objects in it. */
  bucket: string;
  prefix: string;
  sign: Signer;
  preconditions: Preconditions;
  /** Sends no preconditions, since some stores refuse a request that has one. */
  singleWriter: boolean;
}

const LISTING_BYTES = 16 << 20;
const DELETES_AT_ONCE = 16;

export class Client {
  readonly #transport: Transport;
  readonly #settings: ClientSettings;

  constructor(transport: Transport, settings: ClientSettings) {
    this.#transport = transport;
    this.#settings = settings;
  }

  put(name: string, body: Uint8Array, { ifVersion, signal }: PutOptions): Promise<PutResult> {
    const { base, sign, preconditions, singleWriter } = this.#settings;
    const url = base + name;
    const isConditional = ifVersion !== undefined;
    const isGuarded = isConditional && !singleWriter;
    const headers = {
      "content-type": "application/octet-stream",
      "cache-control": name.includes("/") ? "max-age=31536000, immutable" : "no-cache",
      ...(isGuarded ? preconditions.headers(ifVersion) : {}),
    };
    return this.#transport.send<PutResult>({
      method: "PUT",
      shown: url,
      body,
      signal,
      atMostOnce: isConditional,
      target: (attempt) => sign({ method: "PUT", name, url, headers, signal: attempt }, body),
      async accept(reply) {
        // The page may be a gateway's, in front of a store that took the write.
        if (await isStrayPage(reply)) throw noS3Store(base, { inDoubt: isConditional });
        return { written: true, version: versionOf(reply, preconditions.versionHeader) };
      },
      refuse(refusal) {
        if (isGuarded && isUnmet(refusal, ifVersion)) return { written: false };
        if (isGuarded && (refusal.status === 501 || refusal.reason === "NotImplemented")) {
          const advice = "set singleWriter if only one writer is ever at work";
          throw new VeilError("UNSUPPORTED", `${base} has no conditional writes; ${advice}`);
        }
        throw refused(`PUT ${url}`, refusal, { inDoubt: isConditional && leavesDoubt(refusal) });
      },
    });
  }

  async list(signal: AbortSignal | undefined): Promise<ListedObject[]> {
    let page = await this.#listPage(undefined, signal);
    const pages = [page];
    const usedTokens = new Set<string>();
    while (page.token !== undefined) {
      if (usedTokens.has(page.token)) {
        throw new VeilError("NETWORK", `the listing of ${this.#settings.bucket} repeats itself`);
      }
      usedTokens.add(page.token);
      page = await this.#listPage(page.token, signal);
      pages.push(page);
    }
    return pages.flatMap(({ objects }) => objects);
  }

  #listPage(token: string | undefined, signal: AbortSignal | undefined): Promise<Page> {
    const { bucket, prefix, sign } = this.#settings;
    let url = `${bucket}?list-type=2&prefix=${encodeURIComponent(prefix)}`;
    if (token !== undefined) url += `&continuation-token=${encodeURIComponent(token)}`;
    const noListing = () =>
      new VeilError("UNSUPPORTED", `${bucket} gave no listing; check the URL and virtualHosted`);
    return this.#transport.send<Page>({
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
  }

  /** One DELETE each: DeleteObjects needs MD5, which browsers lack, and cannot be presigned by name. */
  delete(names: string[], signal: AbortSignal | undefined): Promise<void> {
    return forEach(names, DELETES_AT_ONCE, (name) => this.#deleteObject(name, signal));
  }

  #deleteObject(name: string, signal: AbortSignal | undefined): Promise<void> {
    const { base, sign } = this.#settings;
    const url = base + name;
    return this.#transport.send({
      method: "DELETE",
      shown: url,
      signal,
      target: (attempt) => sign({ method: "DELETE", name, url, headers: {}, signal: attempt }),
      async accept(reply) {
        if (await isStrayPage(reply)) throw noS3Store(base, { inDoubt: false });
      },
      refuse(refusal) {
        if (refusal.status !== 404) throw refused(`DELETE ${url}`, refusal);
      },
    });
  }
}

/** Whether a refusal says that the precondition did not hold. AWS answers 404 if the object is gone. */
function isUnmet({ status, reason }: Refusal, ifVersion: string | null): boolean {
  const isGone = status === 404 && ifVersion !== null && reason !== "NoSuchBucket";
  return status === 412 || isGone;
}

/** A single-page host says 200 to anything. A WebDAV server's page comes with 201, for a real write. */
async function isStrayPage(reply: Reply): Promise<boolean> {
  const text = await readText(reply);
  const isLabelled = isLabelledHtml(reply) && text !== "";
  return reply.status === 200 && (isPage(text) || (isLabelled && !reply.headers.has("etag")));
}

function noS3Store(base: string, doubt: { inDoubt: boolean }): VeilError {
  return new VeilError("UNSUPPORTED", `${base} answers with a web page: it is no S3 store`, doubt);
}
