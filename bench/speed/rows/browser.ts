// `createTable` in Chromium, from a `File` to the real server.
import assert from "node:assert/strict";
import { withTab, type Tab } from "../chromium.js";
import { check, forBoth, generate, rightAnswers, type Input } from "../data.js";
import { key, withServer, type Server } from "../native.js";
import {
  atMost,
  compared,
  inTurns,
  megabytes,
  seconds,
  type Benchmark,
  type Figure,
} from "../report.js";

async function measure(tab: Tab, server: Server, input: Input, rounds: number, id: string) {
  let made = 0;
  let storedBytes = 0;
  let wasmBytes = 0;
  let url = "";
  function destination() {
    made += 1;
    return { url: `${server.url}/veil/${id}-${made}`, ...server.credentials };
  }
  const times = await inTurns(rounds, {
    async veil() {
      const place = destination();
      await tab.reloadWithFile(input.path);
      const built = await tab.call("createTable", place, key);
      assert.equal(built.records, input.rows);
      storedBytes = built.storedBytes;
      wasmBytes = Math.max(wasmBytes, built.wasmBytes);
      url = place.url;
      return built.time;
    },
    floor: () => tab.call("encryptAndPut", destination(), storedBytes),
  });
  await tab.call("open", url, key);
  await check(
    await rightAnswers(input, 200),
    async (query) => (await tab.call("find", url, query)).lines,
  );
  return { ...times, wasmBytes };
}

async function figures(
  input: Input,
  rounds: number,
  id: string,
  hasTargets: boolean,
): Promise<Figure[]> {
  const { veil, floor, wasmBytes } = await withServer((server) =>
    withTab((tab) => measure(tab, server, input, rounds, id)),
  );
  return [
    compared(
      "time",
      seconds,
      veil,
      ["WebCrypto and PUT", floor],
      hasTargets ? atMost(4) : undefined,
    ),
    compared(
      "Wasm memory",
      megabytes,
      wasmBytes,
      ["input", input.bytes],
      hasTargets ? atMost(2) : undefined,
    ),
  ];
}

export const browser: Benchmark = (scale) =>
  forBoth(async (distribution, id) =>
    figures(await generate(distribution, 1e6 * scale), 5, id, true),
  );

export const browserLarge: Benchmark = (scale) =>
  forBoth(async (distribution, id) =>
    figures(await generate(distribution, distribution.rows * scale), 1, id, false),
  );
