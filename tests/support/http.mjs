import { once } from "node:events";
import { readFile } from "node:fs/promises";
import { createServer } from "node:http";
import { extname, join } from "node:path";

const TYPES = {
  ".html": "text/html; charset=utf-8",
  ".js": "text/javascript",
  ".mjs": "text/javascript",
  ".css": "text/css",
  ".svg": "image/svg+xml",
  ".wasm": "application/wasm",
};

/** Serves `handler` on a free loopback port: `{ url, port, stop() }`. It never keeps a test file alive. */
export async function listen(handler) {
  // Closing idle connections would race with a client that reuses one.
  const server = createServer({ keepAliveTimeout: 0 }, handler).on("connection", (socket) => socket.unref());
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.unref().address();
  return {
    url: `http://127.0.0.1:${port}`,
    port,
    stop() {
      server.close();
      server.closeAllConnections();
    },
  };
}

/** A plain static host for `dir`. `headers` go on every answer; `files` maps paths to text served in their place. */
export function serveFolder(dir, { headers = {}, files = {} } = {}) {
  return listen(async (request, response) => {
    const path = new URL(request.url, "http://host").pathname.replace(/\/$/, "/index.html");
    const body = files[path] ?? (await readFile(join(dir, path)).catch(() => undefined));
    const type = TYPES[extname(path)] ?? "application/octet-stream";
    response.writeHead(body === undefined ? 404 : 200, { "content-type": type, ...headers }).end(body);
  });
}
