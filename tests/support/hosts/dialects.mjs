import { createHash } from "node:crypto";
import { buffer } from "node:stream/consumers";
import { listen } from "../http.mjs";
import { corsHeaders, documentedCors } from "./cors.mjs";
import { describeS3 } from "./s3.mjs";

const error = (status, code, headers) => ({ status, headers, body: `<Error><Code>${code}</Code></Error>` });
const pathOf = (url) => decodeURIComponent(new URL(url, "http://host").pathname);
const FAILED = error(412, "PreconditionFailed");

/** `spell` gives the form of an ETag that `If-Match` must have. */
function byEtag(headers, object, onMissing, spell = (etag) => etag) {
  if (headers["if-none-match"] && headers["if-none-match"] !== "*") return error(501, "NotImplemented");
  if (headers["if-none-match"] && object) return FAILED;
  if (!headers["if-match"]) return undefined;
  if (!object) return onMissing;
  return headers["if-match"] === spell(object.etag) ? undefined : FAILED;
}

/** How stores that cannot run here refuse a PUT, going by their vendors' docs and public bug reports. */
const REFUSALS = {
  aws: (headers, object) => byEtag(headers, object, error(404, "NoSuchKey")),
  minio: (headers, object) => byEtag(headers, object, FAILED),
  r2(headers, object) {
    const isBare = headers["if-match"] !== undefined && !/^".*"$/.test(headers["if-match"]);
    return isBare ? error(400, "InvalidArgument") : byEtag(headers, object, FAILED);
  },
  /** DigitalOcean Spaces is the same. */
  ceph: (headers, object) => byEtag(headers, object, FAILED, (etag) => etag.replaceAll('"', "")),
  b2: (headers) => (headers["if-match"] || headers["if-none-match"] ? error(501, "NotImplemented") : undefined),
  gcs(headers, object) {
    const wanted = headers["x-goog-if-generation-match"];
    if (wanted === undefined) return undefined;
    if (Object.keys(headers).some((name) => name.startsWith("x-amz-"))) return error(400, "ExcessHeaderValues");
    return Number(wanted) === (object?.generation ?? 0) ? undefined : FAILED;
  },
  /** Ignores preconditions. */
  garage: () => undefined,
};

export const DIALECTS = Object.keys(REFUSALS);

/**
 * A model of an S3 store that speaks one dialect of conditional PUT, and checks no signature.
 * `writeIntervalMs` throttles each object, as R2 and GCS do. `objects` maps paths to what they hold.
 * Set `rights` to "read" or "none" to play a key that was restricted or revoked. CORS follows the
 * rule that docs/hosting.md gives for the store.
 */
export async function startDialect(dialect, { writeIntervalMs = 0 } = {}) {
  const objects = new Map();
  const cors = documentedCors(dialect);
  let generation = 1000;
  const versions = (object) => ({ etag: object.etag, ...(dialect === "gcs" && { "x-goog-generation": object.generation }) });

  function put(path, headers, bytes, atArrival) {
    const old = objects.get(path);
    if (old && Date.now() - old.modified < writeIntervalMs) return error(429, "TooManyRequests");
    const refusal = REFUSALS[dialect](headers, old);
    const wasOvertaken = refusal && !REFUSALS[dialect](headers, atArrival);
    if (wasOvertaken && dialect === "aws") return error(409, "ConditionalRequestConflict");
    if (refusal) return refusal;
    const etag = `"${createHash("md5").update(bytes).digest("hex")}"`;
    objects.set(path, { bytes, etag, generation: ++generation, modified: Date.now() });
    return { status: 200, headers: versions(objects.get(path)) };
  }

  function get(path, range) {
    const object = objects.get(path);
    if (!object) return error(404, "NoSuchKey");
    if (!range) return { status: 200, headers: versions(object), body: object.bytes };
    const [first, last] = range.match(/\d+/g).map(Number);
    if (first >= object.bytes.length) return error(416, "InvalidRange");
    const body = object.bytes.subarray(first, last + 1);
    const served = `bytes ${first}-${first + body.length - 1}/${object.bytes.length}`;
    return { status: 206, headers: { ...versions(object), "content-range": served }, body };
  }

  function list(query) {
    const keys = [...objects.keys()].map((path) => path.slice("/veil/".length)).sort();
    const rest = keys.filter((key) => key.startsWith(query.get("prefix") ?? "") && key > (query.get("continuation-token") ?? ""));
    const escape = (text) => text.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
    const entries = rest.slice(0, 1000).map((key) => {
      const { bytes, modified } = objects.get(`/veil/${key}`);
      const date = new Date(modified).toISOString();
      return `<Contents><Key>${escape(key)}</Key><Size>${bytes.length}</Size><LastModified>${date}</LastModified></Contents>`;
    });
    const more = rest.length > 1000 ? `<NextContinuationToken>${escape(rest[999])}</NextContinuationToken>` : "";
    return { status: 200, body: `<ListBucketResult><IsTruncated>${Boolean(more)}</IsTruncated>${more}${entries.join("")}</ListBucketResult>` };
  }

  function answer({ method, url, headers }, bytes, atArrival) {
    const { searchParams } = new URL(url, "http://host");
    const path = pathOf(url);
    if (method === "OPTIONS") return { status: 204 };
    if (host.rights === "none") return dialect === "r2" ? error(401, "Unauthorized") : error(403, "InvalidAccessKeyId");
    if (host.rights === "read" && method !== "GET") return error(403, "AccessDenied");
    if (method === "PUT") return put(path, headers, bytes, atArrival);
    if (method === "GET" || method === "HEAD") return searchParams.has("list-type") ? list(searchParams) : get(path, headers.range);
    if (method !== "DELETE") return error(501, "NotImplemented");
    objects.delete(path);
    return { status: 204 };
  }

  const server = await listen(async (request, response) => {
    const atArrival = objects.get(pathOf(request.url));
    const bytes = await buffer(request).catch(() => undefined);
    if (!bytes) return;
    const { status, headers, body = "" } = answer(request, bytes, atArrival);
    const hidesFromPages = dialect === "r2" && (status === 401 || status === 403);
    const forPages = hidesFromPages ? {} : corsHeaders(cors, request);
    response.writeHead(status, { ...headers, ...forPages, "content-length": Buffer.byteLength(body) }).end(body);
  });
  const host = { ...describeS3(server.url, server.stop), objects, rights: "write" };
  return host;
}
