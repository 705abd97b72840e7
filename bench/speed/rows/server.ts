// Ranged GETs under `wrk`, beside nginx on the same folder.
import assert from "node:assert/strict";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { availableParallelism, userInfo } from "node:os";
import { join, relative } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { filesUnder } from "../../../scripts/shell.js";
import { NO_COMPRESS } from "../compressing.js";
import { generate, scattered, SKEWED } from "../data.js";
import { SERVED, withServer, type Server } from "../native.js";
import { WORK } from "../places.js";
import {
  atLeast,
  atMost,
  compared,
  inTurns,
  kilobytes,
  megabytes,
  perSecond,
  type Benchmark,
  type Figure,
} from "../report.js";
import { listen, program, run, startProcess } from "../support.js";

/** `wrk` gets the other cores. */
const WORKERS = Math.max(1, Math.floor(availableParallelism() / 2));
const RANGES = 2000;
const SECONDS = 3;

interface Range {
  path: string;
  offset: number;
  length: number;
}

const header = ({ offset, length }: Range) => `bytes=${offset}-${offset + length - 1}`;

async function startNginx(): Promise<{ url: string; stop(): Promise<void> }> {
  const free = await listen(() => undefined);
  free.stop();
  const scratch = ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map(
    (kind) => `${kind}_temp_path ${kind};`,
  );
  writeFileSync(
    join(WORK, "nginx.conf"),
    `daemon off; user ${userInfo().username}; worker_processes ${WORKERS}; pid nginx.pid; error_log stderr notice; events {}
    http {
      access_log off; sendfile on; tcp_nopush on; keepalive_requests 100000000; ${scratch.join(" ")}
      server { listen 127.0.0.1:${free.port} reuseport; root "${SERVED}"; }
    }`,
  );
  const { stop } = await startProcess(
    await program("nginx"),
    ["-e", "stderr", "-p", WORK, "-c", "nginx.conf"],
    { ready: /start worker process/ },
  );
  return { url: free.url, stop };
}

function spreadRanges(packs: string[], length: number): Range[] {
  return Array.from({ length: RANGES }, (_, index) => {
    const pack = packs[index % packs.length] as string;
    return {
      path: `/${relative(SERVED, pack)}`,
      offset: scattered(index, statSync(pack).size - length),
      length,
    };
  });
}

/** `wrk` does not look at bodies, so some ranges are fetched and compared while it runs. */
async function checkRanges(url: string, ranges: Range[]): Promise<void> {
  await sleep(500);
  for (const range of ranges.slice(0, 5)) {
    const response = await fetch(url + range.path, { headers: { range: header(range) } });
    const body = await response.arrayBuffer();
    const file = readFileSync(join(SERVED, range.path));
    const expected = file.subarray(range.offset, range.offset + range.length);
    assert(expected.equals(Buffer.from(body)), `${url} sent the wrong bytes`);
  }
}

async function requestsPerSecond(url: string, ranges: Range[], duration: number): Promise<number> {
  const script = join(WORK, "ranges.lua");
  const requests = ranges.map(
    (range, index) =>
      `requests[${index}] = wrk.format("GET", "${range.path}", { Range = "${header(range)}" })`,
  );
  writeFileSync(
    script,
    `local requests, sent = {}, 0
    function init()
      ${requests.join("\n")}
    end
    function request() sent = sent + 1; return requests[sent % ${ranges.length}] end`,
  );
  const args = [
    "--threads",
    String(WORKERS),
    "--connections",
    "64",
    "--duration",
    `${duration}s`,
    "--script",
    script,
    url,
  ];
  const loading = run(await program("wrk"), args, { check: true });
  const [{ stdout }] = await Promise.all([loading, checkRanges(url, ranges)]);
  assert.doesNotMatch(stdout, /Socket errors|Non-2xx/);
  return Number(/Requests\/sec:\s*([\d.]+)/.exec(stdout)?.[1]);
}

function peakBytes(pid: number): number {
  const status = readFileSync(`/proc/${pid}/status`, "utf8");
  const kibibytes = Number(/VmHWM:\s*(\d+)/.exec(status)?.[1]);
  return 1024 * kibibytes;
}

async function measure({ url, pid, publish }: Server, scale: number): Promise<Figure[]> {
  const input = await generate(SKEWED, SKEWED.rows * scale);
  const { lookupBytes, lookupRequests } = await publish(
    "ranges",
    input.path,
    "--layout",
    "packed",
    ...NO_COMPRESS,
  );
  const objects = filesUnder(join(SERVED, "veil/ranges"));
  const packs = objects.filter((path) => statSync(path).size > 1 << 20);
  const lengths = [4 << 10, lookupBytes / lookupRequests, 64 << 10];
  const duration = Math.ceil(SECONDS * scale);
  await requestsPerSecond(url, spreadRanges(packs, Math.max(...lengths)), duration);
  const warmBytes = peakBytes(pid);

  const figures: Figure[] = [];
  const nginx = await startNginx();
  try {
    for (const length of lengths) {
      const ranges = spreadRanges(packs, length);
      const rates = await inTurns(3, {
        veil: () => requestsPerSecond(url, ranges, duration),
        nginx: () => requestsPerSecond(nginx.url, ranges, duration),
      });
      const what = `ranges of ${kilobytes(length)}`;
      figures.push(compared(what, perSecond, rates.veil, ["nginx", rates.nginx], atLeast(0.7)));
    }
  } finally {
    await nginx.stop();
  }
  const memory = compared(
    "peak memory at the end",
    megabytes,
    peakBytes(pid),
    ["after the first run", warmBytes],
    atMost(1.2),
  );
  return [...figures, memory];
}

export const server: Benchmark = (scale) =>
  withServer((started) => measure(started, scale), { TOKIO_WORKER_THREADS: String(WORKERS) });
