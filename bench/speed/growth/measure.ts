// Run with a case's name and n. Prints its `Times` as JSON.
import assert from "node:assert/strict";
import { FACTOR, type Case, type Times } from "./case.js";
import { CASES } from "./cases.js";

const MOST_RUNS = 3;
/** A case that has taken this long is not repeated. */
const ENOUGH_MS = 1500;

/** Unlike the clock, this does not run while other programs have the processor. */
function cpuMilliseconds(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

async function leastTime(chosen: Case, n: number): Promise<number> {
  const began = cpuMilliseconds();
  let least = Infinity;
  for (let run = 0; run < MOST_RUNS && cpuMilliseconds() - began < ENOUGH_MS; run++) {
    const operation = await chosen.prepare(n);
    gc?.();
    const start = cpuMilliseconds();
    const elsewhere = await operation();
    least = Math.min(least, elsewhere ?? cpuMilliseconds() - start);
  }
  return least;
}

const [what, size] = process.argv.slice(2);
const chosen = CASES.find((candidate) => candidate.what === what);
assert(chosen, `there is no case "${what}"`);
try {
  const large = await leastTime(chosen, FACTOR * Number(size));
  // Second, because compiling the code would lengthen this time and so flatter the ratio.
  const small = await leastTime(chosen, Number(size));
  console.log(JSON.stringify({ small, large } satisfies Times));
} catch (error) {
  console.error(`  ${what}: ${error}`);
  process.exitCode = 1;
}
