// Every operation at two sizes, to find a cost that grows faster than its work.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { Failure } from "../../../scripts/shell.js";
import { CASES } from "../growth/cases.js";
import { FACTOR, type Case, type Times } from "../growth/case.js";
import { atMost, count, milliseconds, type Benchmark, type Figure } from "../report.js";

/** A quadratic cost comes to 10. This leaves room for a logarithm, and for data that outgrows a cache. */
const MOST_TIME_OVER_WORK = 2.5;
const MET_CASES_SHOWN = 8;
const TIME_LIMIT_MS = 180_000;
const MEASURE = join(import.meta.dirname, "../growth/measure.ts");

/** Each case has a process of its own, so that one that hangs or runs out of memory stops no other. */
async function measure({ what, size }: Case, scale: number): Promise<Figure> {
  const n = Math.ceil(size * scale);
  const label = `${what}; n = ${count(n)}`;
  const bound = atMost(MOST_TIME_OVER_WORK);
  const child = spawn(process.execPath, [...process.execArgv, MEASURE, what, String(n)], {
    timeout: TIME_LIMIT_MS,
    killSignal: "SIGKILL",
    stdio: ["ignore", "pipe", "inherit"],
  });
  const [stdout] = await Promise.all([text(child.stdout), once(child, "close")]);
  if (child.exitCode !== 0) {
    return { what: label, veil: child.killed ? "no end" : "failed", target: bound(Infinity) };
  }
  const { small, large } = JSON.parse(stdout) as Times;
  const ratio = large / small / FACTOR;
  return {
    what: label,
    veil: `${FACTOR}n: ${milliseconds(large)}`,
    beside: `n: ${milliseconds(small)}`,
    ratio,
    target: bound(ratio),
  };
}

const badness = ({ ratio }: Figure): number => ratio ?? Number.MAX_VALUE;

/** Every case is printed as it ends. The table has those that missed, and the worst of the rest. */
export const growth: Benchmark = async (scale, only) => {
  const figures: Figure[] = [];
  for (const chosen of CASES.filter(({ what }) => only?.test(what) ?? true)) {
    const figure = await measure(chosen, scale);
    const { what, veil, beside, ratio } = figure;
    console.error(
      ratio ? `  ${ratio.toFixed(2)}  ${what} (${beside}, ${veil})` : `  ${veil}  ${what}`,
    );
    figures.push(figure);
  }
  if (figures.length === 0) throw new Failure(`no case matches ${only}`);
  figures.sort((one, other) => badness(other) - badness(one));
  const missed = figures.filter(({ target }) => !target?.isMet).length;
  return [
    {
      what: `cases that missed, of ${figures.length}`,
      veil: count(missed),
      target: atMost(0)(missed),
    },
    ...figures.slice(0, missed + MET_CASES_SHOWN),
  ];
};
