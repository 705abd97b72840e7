import { createHash } from "node:crypto";
import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { gzipSync } from "node:zlib";
import { listen } from "../http.mjs";
import { needs } from "../needs.mjs";
import { startProcess } from "../process.mjs";

const CORS = { "access-control-allow-origin": "*" };
const PAGE = `<!doctype html><title>App</title>${"<p>Not what was asked for.</p>".repeat(500)}`;

function fileFor(dir, request) {
  const { pathname } = new URL(request.url, "http://host");
  return readFile(join(dir, pathname.replaceAll("%20", " "))).catch(() => undefined);
}

/** `python3 -m http.server`: no Range, no ETag, no CORS. Skip with `needs("python3")`. */
export async function startPythonHost(dir) {
  const { path } = await needs("python3");
  const args = ["-u", "-m", "http.server", "--bind", "127.0.0.1", "--directory", dir, "0"];
  const python = await startProcess(path, args, { ready: /port (\d+)/ });
  return { url: `http://127.0.0.1:${python.match[1]}`, stop: () => python.stop() };
}

/** Like Cloudflare Pages: ignores Range, and answers for a missing file with 200 and a page. */
export function startSinglePageHost(dir) {
  return listen(async (request, response) => {
    const file = await fileFor(dir, request);
    response.writeHead(200, { ...CORS, "content-type": file ? "application/octet-stream" : "text/html" }).end(file ?? PAGE);
  });
}

/** Like Cloudflare Pages: ignores Range, gives a hash of the file as its ETag, and answers no preflight. */
export function startHashingHost(dir) {
  return listen(async (request, response) => {
    if (request.method !== "GET") return void response.writeHead(405).end();
    const file = await fileFor(dir, request);
    if (!file) return void response.writeHead(404, CORS).end();
    const etag = `"${createHash("md5").update(file).digest("hex")}"`;
    const headers = { ...CORS, etag, "access-control-expose-headers": "ETag" };
    if (request.headers["if-none-match"] === etag) response.writeHead(304, headers).end();
    else response.writeHead(200, headers).end(file);
  });
}

/** Like GitHub Pages at its worst: compresses every file, then applies Range to the result. */
export function startGzipRangeHost(dir) {
  return listen(async (request, response) => {
    const file = await fileFor(dir, request);
    if (!file) return void response.writeHead(404, CORS).end();
    const packed = gzipSync(file);
    const headers = { ...CORS, "content-encoding": "gzip", "cache-control": "max-age=600" };
    const [, first, last] = /(\d+)-(\d+)/.exec(request.headers.range ?? "")?.map(Number) ?? [];
    if (first === undefined) return void response.writeHead(200, headers).end(packed);
    if (first >= packed.length) return void response.writeHead(416, CORS).end();
    const part = packed.subarray(first, last + 1);
    response.writeHead(206, { ...headers, "content-range": `bytes ${first}-${first + part.length - 1}/${packed.length}` }).end(part);
  });
}
