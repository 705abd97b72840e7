// Warm lookups in Chromium, beside bare fetches and beside a database a tenth the size.
import assert from "node:assert/strict";
import type { Figures } from "veil-wasm";
import { withTab } from "../chromium.js";
import { forBoth, generate, rightAnswers, type Input } from "../data.js";
import { key, tableArguments, veil, withServer } from "../native.js";
import {
  atMost,
  compared,
  kilobytes,
  median,
  milliseconds,
  percentile,
  type Benchmark,
} from "../report.js";

const LOOKUPS = 2000;
const WARM_UP_SHARE = 0.1;
const PACKED = ["--layout", "packed"];

/** The options that give `input` buckets as large as those of `model`. */
async function shapedLike(model: Figures, input: Input): Promise<string[]> {
  const least = JSON.parse(
    await veil("plan", input.path, ...tableArguments, "--qa", "1", "--json"),
  ) as Figures;
  return ["--qa", Math.max(model.bucketBytes / least.bucketBytes, 1).toFixed(3), ...PACKED];
}

export const lookup: Benchmark = (scale) =>
  forBoth((distribution, id) =>
    withServer(async (server) => {
      const [large, small] = [
        await generate(distribution, distribution.rows * scale),
        await generate(distribution, 600_000 * scale),
      ];
      const shape = await server.publish(`${id}-large`, large.path, ...PACKED);
      const smallShape = await server.publish(
        `${id}-small`,
        small.path,
        ...(await shapedLike(shape, small)),
      );
      if (scale === 1)
        assert(
          Math.abs(smallShape.lookupBytes / shape.lookupBytes - 1) < 0.01,
          "the lookups differ in size",
        );

      const answers = [await rightAnswers(large, LOOKUPS), await rightAnswers(small, LOOKUPS)];
      const databases = answers.map((right, index) => ({
        url: `${server.url}/veil/${id}-${index ? "small" : "large"}`,
        keys: [...right.keys()],
      }));
      const lanes = await withTab((tab) => tab.call("race", key, databases));
      const [atLarge, atSmall] = lanes.map(({ found, bare }, index) => {
        assert.deepEqual(
          found.map(({ lines }) => lines),
          [...(answers[index]?.values() ?? [])].slice(0, found.length),
        );
        const warm = (times: number[]) => times.slice(times.length * WARM_UP_SHARE);
        return { veil: warm(found.map(({ time }) => time)), bare: warm(bare) };
      });
      assert(atLarge && atSmall);
      return [
        {
          what: "a lookup",
          veil: `${shape.lookupRequests} requests, ${kilobytes(shape.lookupBytes)}`,
        },
        compared(
          "median",
          milliseconds,
          median(atLarge.veil),
          ["`fetch`", median(atLarge.bare)],
          atMost(1.15),
        ),
        compared("99th percentile", milliseconds, percentile(atLarge.veil, 0.99), [
          "`fetch`",
          percentile(atLarge.bare, 0.99),
        ]),
        compared(
          "median",
          milliseconds,
          median(atLarge.veil),
          ["600,000 rows", median(atSmall.veil)],
          atMost(1.03),
        ),
      ];
    }),
  );
