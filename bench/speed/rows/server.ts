// Ranged GETs under `wrk`, beside nginx on the same folder.
import assert from "node:assert/strict";
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { availableParallelism, userInfo } from "node:os";
import { join, relative } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { filesUnder } from "../../../scripts/shell.js";
import { generate, scattered, SKEWED } from "../data.js";
import { SERVED, withServer } from "../native.js";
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
    const body = await (
      await fetch(url + range.path, { headers: { range: header(range) } })
    ).arrayBuffer();
    const expected = readFileSync(join(SERVED, range.path)).subarray(
      range.offset,
      range.offset + range.length,
    );
    assert(expected.equals(Buffer.from(body)), `${url} sent the wrong bytes`);
  }
}

async function requestsPerSecond(url: string, ranges: Range[], duration: number): Promise<number> {
  const script = join(WORK, "ranges.lua");
  writeFileSync(
    script,
    `local requests, sent = {}, 0
    function init()
      ${ranges.map((range, index) => `requests[${index}] = wrk.format("GET", "${range.path}", { Range = "${header(range)}" })`).join("\n")}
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

const peakBytes = (pid: number) =>
  1024 * Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, "utf8"))?.[1]);

export const server: Benchmark = (scale) =>
  withServer(
    async ({ url, pid, publish }) => {
      const { lookupBytes, lookupRequests } = await publish(
        "ranges",
        (await generate(SKEWED, SKEWED.rows * scale)).path,
        "--layout",
        "packed",
      );
      const packs = filesUnder(join(SERVED, "veil/ranges")).filter(
        (path) => statSync(path).size > 1 << 20,
      );
      const [lengths, duration] = [
        [4 << 10, lookupBytes / lookupRequests, 64 << 10],
        Math.ceil(SECONDS * scale),
      ];
      await requestsPerSecond(url, spreadRanges(packs, Math.max(...lengths)), duration);
      const [warmBytes, nginx, figures] = [peakBytes(pid), await startNginx(), [] as Figure[]];
      try {
        for (const length of lengths) {
          const ranges = spreadRanges(packs, length);
          const rates = await inTurns(3, {
            veil: () => requestsPerSecond(url, ranges, duration),
            nginx: () => requestsPerSecond(nginx.url, ranges, duration),
          });
          figures.push(
            compared(
              `ranges of ${kilobytes(length)}`,
              perSecond,
              rates.veil,
              ["nginx", rates.nginx],
              atLeast(0.7),
            ),
          );
        }
      } finally {
        await nginx.stop();
      }
      return [
        ...figures,
        compared(
          "peak memory at the end",
          megabytes,
          peakBytes(pid),
          ["after the first run", warmBytes],
          atMost(1.2),
        ),
      ];
    },
    { TOKIO_WORKER_THREADS: String(WORKERS) },
  );
