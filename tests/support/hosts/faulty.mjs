import { request as send } from "node:http";
import { buffer } from "node:stream/consumers";
import { listen } from "../http.mjs";
import { seededRandom } from "../random.mjs";

const refuse = (response, status, code) =>
  response.writeHead(status, { "access-control-allow-origin": "*" }).end(`<Error><Code>${code}</Code></Error>`);
const pass = (response, { status, headers, body }) => response.writeHead(status, headers).end(body);
const half = (body) => body.subarray(0, body.length >> 1);

/** Faults in place of the request: the host never sees it. */
const BEFORE = {
  reset: (response) => response.socket?.resetAndDestroy(),
  stall: () => {},
  429: (response) => refuse(response, 429, "TooManyRequests"),
  500: (response) => refuse(response, 500, "InternalError"),
  503: (response) => refuse(response, 503, "SlowDown"),
};

/** Faults in the answer: the host has done what was asked. */
const AFTER = {
  lostReply: BEFORE.reset,
  late500: BEFORE[500],
  stalledBody: (response, { status, headers, body }) => response.writeHead(status, headers).write(half(body)),
  shortBody: (response, { status, headers, body }) => response.writeHead(status, headers).write(half(body), () => response.destroy()),
  weakEtag(response, answer) {
    answer.headers.etag &&= `W/${answer.headers.etag}`;
    if (!answer.headers.etag) delete answer.headers.etag;
    pass(response, answer);
  },
  hiddenEtag(response, answer) {
    delete answer.headers.etag;
    pass(response, answer);
  },
};

export const FAULTS = [...Object.keys(BEFORE), ...Object.keys(AFTER)];

/**
 * A proxy that spoils a share `rate` of requests with one of `faults`, drawn by `seed`. Names pushed
 * on `script` come first, one a request, where `undefined` lets it pass. All three can be changed
 * while it runs. `log` holds `{ method, path, fault }` for each request.
 */
export async function startFaultyProxy(target, { seed = 1, rate = 0, faults = FAULTS } = {}) {
  const random = seededRandom(seed);
  const proxy = { rate, faults, script: [], log: [] };
  const draw = () => (random.float() < proxy.rate ? random.pick(proxy.faults) : undefined);
  const server = await listen(async (request, response) => {
    const fault = proxy.script.length > 0 ? proxy.script.shift() : draw();
    const { method, url: path } = request;
    proxy.log.push({ method, path: path.split("?")[0], fault });
    try {
      const body = await buffer(request);
      if (fault in BEFORE) return void BEFORE[fault](response);
      const upstream = await new Promise((resolve, reject) => {
        send(target, { method, path, headers: request.headers, agent: false }, resolve).on("error", reject).end(body);
      });
      const { connection: _connection, "keep-alive": _keepAlive, ...headers } = upstream.headers;
      (AFTER[fault] ?? pass)(response, { status: upstream.statusCode, headers, body: await buffer(upstream) });
    } catch {
      response.destroy();
    }
  });
  return Object.assign(proxy, server);
}
