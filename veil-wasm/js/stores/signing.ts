import { AwsV4Signer } from "aws4fetch";
import { hex } from "../base/bytes.js";
import { badInput, VeilError } from "../base/errors.js";
import type { Target } from "./transport.js";

/** A request that the `presign` callback of `s3Store` is to return a URL for. */
export interface PresignRequest {
  /** A listing is a `GET` too. */
  method: "GET" | "PUT" | "DELETE";
  /** The object, relative to the store's URL, such as `root.veil`; empty for a listing. */
  name: string;
  /** The unsigned URL. A listing's query must be kept; an object's may be dropped. */
  url: string;
  /** The headers that will be sent, whether or not the URL signs them. */
  headers: Record<string, string>;
  /** Fires when the URL is no longer wanted. */
  signal: AbortSignal;
}

/** How `s3Store` gets its requests signed: with a key pair, by a callback, or not at all. */
export interface SigningOptions {
  /** With `secretAccessKey`, signs requests on this device. */
  accessKeyId?: string | undefined;
  /** Never sent. */
  secretAccessKey?: string | undefined;
  /** Comes with temporary credentials. */
  sessionToken?: string | undefined;
  /** Taken from the URL for AWS, R2 and B2; otherwise `us-east-1` by default. */
  region?: string | undefined;
  /** Returns a presigned URL, so that the page holds no credentials. Called for every request sent. */
  presign?: ((request: PresignRequest) => string | URL | Promise<string | URL>) | undefined;
}

/** Signs a request. */
export type Signer = (request: PresignRequest, body?: Uint8Array) => Promise<Target>;

const REUSE_MS = 300_000;
const REUSED_URLS = 4096;

/** The signer that the options ask for, if any. `queryOnly` keeps `x-amz-` headers out of writes. */
export function signerFor(options: SigningOptions, queryOnly: boolean): Signer | undefined {
  const { accessKeyId, secretAccessKey, sessionToken, region, presign } = options;
  if ((accessKeyId ?? secretAccessKey ?? sessionToken) === undefined) {
    if (!presign) return undefined;
    if (typeof presign === "function") return byCallback(presign);
  }
  const printable = (text: unknown) => typeof text === "string" && /^[ -~]*$/.test(text);
  if (
    presign ||
    !accessKeyId ||
    !secretAccessKey ||
    ![accessKeyId, sessionToken ?? "", region ?? ""].every(printable)
  ) {
    throw badInput(
      "give accessKeyId and secretAccessKey, as plain text on one line, or else presign",
    );
  }
  const cache = new Map<string, ArrayBuffer>();
  const identity = {
    accessKeyId,
    secretAccessKey,
    ...(sessionToken && { sessionToken }),
    ...(region && { region }),
  };

  return reusingReads(async ({ method, url, headers }, body) => {
    if (!(globalThis as { crypto?: Partial<Crypto> }).crypto?.subtle) {
      throw new VeilError(
        "UNSUPPORTED",
        "signing needs crypto.subtle: serve the page over https or from localhost, or use presign",
      );
    }
    // An Authorization header would cost each read a preflight. Writes have one anyway, and a
    // signature in a header stays out of the host's logs and covers the body.
    const signQuery = queryOnly || method === "GET";
    const unsigned = new URL(url);
    if (signQuery) unsigned.searchParams.set("X-Amz-Expires", "3600");
    else headers = { ...headers, "x-amz-content-sha256": await sha256(body ?? new Uint8Array()) };
    const signed = await new AwsV4Signer({
      ...identity,
      service: "s3",
      cache,
      method,
      url: unsigned.href,
      headers,
      signQuery,
    }).sign();
    const sent: Record<string, string> = {};
    signed.headers.forEach((value, name) => (sent[name] = value));
    // Not every store reads a plus sign in a query as the space it stands for.
    return { url: signed.url.href.replaceAll("+", "%20"), headers: sent };
  });
}

/** Signing costs as much as a nearby fetch, and `Range` is not signed, so one URL serves all reads of a pack. */
function reusingReads(sign: Signer): Signer {
  const urls = new Map<string, string>();
  let since = 0;
  return async (request, body) => {
    if (request.method !== "GET" || request.url.includes("?")) return sign(request, body);
    if (urls.size > REUSED_URLS || Math.abs(Date.now() - since) > REUSE_MS) {
      urls.clear();
      since = Date.now();
    }
    const url = urls.get(request.url) ?? (await sign(request)).url;
    urls.set(request.url, url);
    return { url, headers: request.headers };
  };
}

function byCallback(presign: NonNullable<SigningOptions["presign"]>): Signer {
  return async (request) => {
    const url: unknown = await presign({ ...request, headers: { ...request.headers } });
    const text = url instanceof URL ? url.href : url;
    if (typeof text !== "string" || !/^(https?:\/)?\//.test(text))
      throw badInput("presign must return a URL");
    return { url: text, headers: request.headers };
  };
}

async function sha256(bytes: Uint8Array): Promise<string> {
  return hex(new Uint8Array(await crypto.subtle.digest("SHA-256", bytes as BufferSource)));
}
