// `createTable` in Chromium, from a `File` to the real server.
import assert from "node:assert/strict";
import { withTab, type Tab } from "../chromium.js";
import { CAN_COMPRESS, UNCOMPRESSED } from "../compressing.js";
import { check, forBoth, generate, rightAnswers, type Input } from "../data.js";
import { key, withServer, type Server } from "../native.js";
import {
  atMost,
  compared,
  inTurns,
  megabytes,
  prefixed,
  seconds,
  type Benchmark,
  type Figure,
} from "../report.js";

interface Trial {
  input: Input;
  rounds: number;
  /** Names its databases on the server. */
  id: string;
  options: typeof UNCOMPRESSED;
}

async function measure(tab: Tab, server: Server, { input, rounds, id, options }: Trial) {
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
      const built = await tab.call("createTable", place, key, options);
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

async function figures(trial: Trial, hasTargets: boolean): Promise<Figure[]> {
  const { veil, floor, wasmBytes } = await withServer((server) =>
    withTab((tab) => measure(tab, server, trial)),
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
      ["input", trial.input.bytes],
      hasTargets ? atMost(2) : undefined,
    ),
  ];
}

export const browser: Benchmark = (scale) =>
  forBoth(async (distribution, id) => {
    const input = await generate(distribution, 1e6 * scale);
    const plain = await figures({ input, rounds: 5, id, options: UNCOMPRESSED }, true);
    if (!CAN_COMPRESS) return plain;
    const compressed = await figures(
      { input, rounds: 3, id: `${id}-compressed`, options: {} },
      false,
    );
    return [...plain, ...prefixed("compressed, ", compressed)];
  });

export const browserLarge: Benchmark = (scale) =>
  forBoth(async (distribution, id) => {
    const input = await generate(distribution, distribution.rows * scale);
    return figures({ input, rounds: 1, id, options: UNCOMPRESSED }, false);
  });
