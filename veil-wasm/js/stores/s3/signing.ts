import { AwsV4Signer } from "aws4fetch";
import { badInput, VeilError } from "../../base/errors.js";
import type { Target } from "../web/transport.js";
import { canHash, sha256 } from "./hashing.js";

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

type KeyPair = Pick<
  ConstructorParameters<typeof AwsV4Signer>[0],
  "accessKeyId" | "secretAccessKey" | "sessionToken" | "region"
>;

/** The signer that the options ask for, if any. `queryOnly` keeps `x-amz-` headers out of writes. */
export function signerFor(options: SigningOptions, queryOnly: boolean): Signer | undefined {
  const { accessKeyId, secretAccessKey, sessionToken, presign } = options;
  const hasKeys = (accessKeyId ?? secretAccessKey ?? sessionToken) !== undefined;
  if (!hasKeys && !presign) return undefined;
  if (!hasKeys && typeof presign === "function") return byCallback(presign);
  return reusingReads(byKeyPair(checkKeyPair(options), queryOnly));
}

function checkKeyPair(options: SigningOptions): KeyPair {
  const { accessKeyId, secretAccessKey, sessionToken, region, presign } = options;
  const isPrintable = (text: unknown) => typeof text === "string" && /^[ -~]*$/.test(text);
  const fitHeaders = [accessKeyId, sessionToken ?? "", region ?? ""].every(isPrintable);
  if (presign || !accessKeyId || !secretAccessKey || !fitHeaders) {
    throw badInput(
      "give accessKeyId and secretAccessKey, as plain text on one line, or else presign",
    );
  }
  const keyPair: KeyPair = { accessKeyId, secretAccessKey };
  if (sessionToken) keyPair.sessionToken = sessionToken;
  if (region) keyPair.region = region;
  return keyPair;
}

function byKeyPair(keyPair: KeyPair, queryOnly: boolean): Signer {
  const cache = new Map<string, ArrayBuffer>();
  return async (request, body = new Uint8Array()) => {
    if (!canHash()) {
      const advice = "serve the page over https or from localhost, or use presign";
      throw new VeilError("UNSUPPORTED", `signing needs crypto.subtle: ${advice}`);
    }
    const { method } = request;
    const url = new URL(request.url);
    const headers = { ...request.headers };
    // An Authorization header would cost each read a preflight. Writes have one anyway, and a
    // signature in a header stays out of the host's logs and covers the body.
    const signQuery = queryOnly || method === "GET";
    if (signQuery) url.searchParams.set("X-Amz-Expires", "3600");
    else headers["x-amz-content-sha256"] = await sha256(body);
    const signer = new AwsV4Signer({
      ...keyPair,
      service: "s3",
      cache,
      method,
      url: url.href,
      headers,
      signQuery,
    });
    const signed = await signer.sign();
    signed.headers.forEach((value, name) => {
      headers[name] = value;
    });
    // Not every store reads a plus sign in a query as the space it stands for.
    return { url: signed.url.href.replaceAll("+", "%20"), headers };
  };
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
    if (typeof text !== "string" || !/^(https?:\/)?\//.test(text)) {
      throw badInput("presign must return a URL");
    }
    return { url: text, headers: request.headers };
  };
}
