// Opening and looking up over a slow link, beside SQLite read by ranges.
import assert from "node:assert/strict";
import { dirname, join, relative } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { repoRoot } from "../../../scripts/shell.js";
import { withTab } from "../chromium.js";
import { NO_COMPRESS } from "../compressing.js";
import { forBoth, generate, rightAnswers, sync, type Answers, type Input } from "../data.js";
import { key, SERVED, withServer } from "../native.js";
import type { Found } from "../page/lookups.js";
import { peers } from "../peers.js";
import {
  atMost,
  below,
  compared,
  median,
  milliseconds,
  type Benchmark,
  type Figure,
} from "../report.js";
import { program, run, startProxy } from "../support.js";

const DELAY_MS = 50;
const LOOKUPS = 21;
const PAGE_BYTES = 4096;

/** An ordinary index leaves a key's rows scattered. Storing them together is the best that SQLite can do. */
const QUERIES = {
  indexed: "select line from indexed_rows where key = ? order by rowid",
  clustered: "select line from clustered_rows where key = ? order by number",
};

async function buildSqlite(input: Input, path: string): Promise<void> {
  const script = `pragma page_size = ${PAGE_BYTES}; pragma journal_mode = off; pragma cache_size = -1000000;
create temp table lines (line text);
.mode tabs
.import '${input.path}' lines
create table indexed_rows as select cast(substr(line, instr(line, '|') + 1) as integer) as key, line from lines;
create index by_key on indexed_rows (key);
create table clustered_rows (key integer, number integer, line text, primary key (key, number)) without rowid;
insert into clustered_rows select key, rowid, line from indexed_rows order by key, rowid;`;
  await run(await program("sqlite3"), ["-bail", path], { check: true, input: script });
  await sync(path);
}

/** A proxy that delays each request, and counts how many waited for one another. */
async function slowLink(target: string) {
  const proxy = await startProxy(target);
  let answeredDepth = 0;
  proxy.intercept = async (_, forward) => {
    const depth = answeredDepth + 1;
    await sleep(DELAY_MS);
    try {
      return await forward();
    } finally {
      answeredDepth = Math.max(answeredDepth, depth);
    }
  };
  async function counting<T>(work: () => Promise<T>): Promise<{ outcome: T; roundTrips: number }> {
    answeredDepth = 0;
    const outcome = await work();
    return { outcome, roundTrips: answeredDepth };
  }
  /** The first key only warms up. */
  async function lookUp(answers: Answers, find: (key: string) => Promise<Found>) {
    const measured = [];
    for (const [query, lines] of answers) {
      const lookup = await counting(() => find(query));
      assert.deepEqual(lookup.outcome.lines, lines);
      measured.push(lookup);
    }
    measured.shift();
    return {
      time: median(measured.map(({ outcome }) => outcome.time)),
      roundTrips: measured.map(({ roundTrips }) => roundTrips),
    };
  }
  return { url: proxy.url, stop: proxy.stop, counting, lookUp };
}

const roundTrips = (what: string, trips: number, limit: number): Figure => ({
  what,
  veil: String(trips),
  target: atMost(limit)(trips),
});

export const latency: Benchmark = (scale) =>
  forBoth((distribution, id) =>
    withServer(async (server) => {
      const input = await generate(distribution, distribution.rows * scale);
      await server.publish(id, input.path, ...NO_COMPRESS);
      await buildSqlite(input, join(SERVED, "veil", `${id}.sqlite`));
      const peer = `/${relative(repoRoot, dirname(peers().resolve("sql.js-httpvfs")))}`;
      const answers = await rightAnswers(input, 1 + LOOKUPS);
      const link = await slowLink(server.url);
      const url = `${link.url}/veil/${id}`;

      return withTab(async (tab) => {
        const opening = await link.counting(() => tab.call("open", url, key));
        const veil = await link.lookUp(answers, (query) => tab.call("find", url, query));
        const figures = [
          roundTrips("round trips to open", opening.roundTrips, 2),
          roundTrips("round trips of a lookup, at most", Math.max(...veil.roundTrips), 1),
        ];
        await tab.call("openSqlite", peer, `${url}.sqlite`, PAGE_BYTES);
        for (const [name, sql] of Object.entries(QUERIES)) {
          const sqlite = await link.lookUp(answers, (query) => tab.call("querySqlite", sql, query));
          const label = `SQLite, ${name}, ${median(sqlite.roundTrips)} round trips`;
          figures.push(
            compared("median lookup", milliseconds, veil.time, [label, sqlite.time], below(1)),
          );
        }
        return figures;
      }).finally(link.stop);
    }),
  );
