import { request as send } from "node:http";
import { buffer } from "node:stream/consumers";
import { listen } from "./http.mjs";

/**
 * A proxy that sees what the host at `target` sees. `log` holds, in order of arrival, one
 * `{ method, path, query, headers, range, requestBody, status, body, bytes }` per request, where
 * `bytes` is the size of the answer's body; `take()` returns the log and empties it.
 *
 * To play a faulty host, set `proxy.intercept = async (entry, forward) => answer`. An answer is
 * `{ status, headers, body }`, as `forward()` gives it; `undefined` drops the connection.
 */
export async function startProxy(target) {
  const log = [];
  const proxy = { log, take: () => log.splice(0), intercept: undefined };
  const server = await listen(async (request, response) => {
    const { method, headers } = request;
    const { pathname, search } = new URL(request.url, target);
    const entry = { method, path: pathname, query: search, headers, range: headers.range };
    log.push(entry);
    entry.requestBody = await buffer(request).catch(() => undefined);
    if (!entry.requestBody) return;

    const forward = () => relay(target, request, entry.requestBody).catch(() => undefined);
    const answer = await (proxy.intercept ? proxy.intercept(entry, forward) : forward());
    if (!answer) return void response.destroy();
    const body = Buffer.from(answer.body ?? "");
    Object.assign(entry, { status: answer.status, body, bytes: body.length });
    const { "transfer-encoding": _encoding, connection: _connection, ...kept } = answer.headers ?? {};
    if (method !== "HEAD" && answer.status !== 304) kept["content-length"] = body.length;
    response.writeHead(answer.status, kept).end(body);
  });
  return Object.assign(proxy, server);
}

/** The Host header goes on unchanged, because signatures cover it. */
async function relay(target, { url, method, headers }, body) {
  const answer = await new Promise((resolve, reject) => {
    const options = { path: url, method, headers: { ...headers, connection: "close" }, agent: false };
    send(target, options, resolve).on("error", reject).end(body);
  });
  return { status: answer.statusCode, headers: answer.headers, body: await buffer(answer) };
}
