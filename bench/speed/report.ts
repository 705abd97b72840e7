// Figures, their targets, and the tables of docs/benchmarks.md.
import { readFileSync, writeFileSync } from "node:fs";
import { cpus, totalmem } from "node:os";
import { capture, Failure } from "../../scripts/shell.js";
import { program, run } from "./support.js";

const PAGE = "docs/benchmarks.md";

interface Target {
  text: string;
  isMet: boolean;
}

export interface Figure {
  what: string;
  veil: string;
  beside?: string;
  ratio?: number;
  target?: Target;
}

/** `scale` shrinks the sizes, for a quick trial, and `only` chooses among cases. A wrong answer throws. */
export type Benchmark = (scale: number, only: RegExp | undefined) => Promise<Figure[]>;

export const count = (value: number): string => Math.round(value).toLocaleString("en-US");
const rounded = (value: number): string => (value >= 100 ? count(value) : value.toPrecision(3));

export const seconds = (value: number): string => `${rounded(value / 1000)} s`;
export const milliseconds = (value: number): string => `${rounded(value)} ms`;
export const kilobytes = (value: number): string => `${rounded(value / 1e3)} kB`;
export const megabytes = (value: number): string => `${rounded(value / 1e6)} MB`;
export const perSecond = (value: number): string => `${count(value)}/s`;

type Bound = (value: number) => Target;

export function atMost(limit: number, shown = String(limit)): Bound {
  return (value) => ({ text: `≤ ${shown}`, isMet: value <= limit });
}

export function atLeast(limit: number, shown = String(limit)): Bound {
  return (value) => ({ text: `≥ ${shown}`, isMet: value >= limit });
}

export function below(limit: number): Bound {
  return (value) => ({ text: `< ${limit}`, isMet: value < limit });
}

/** Veil's value over another, which `name` says what it is. */
export function compared(
  what: string,
  unit: (value: number) => string,
  veil: number,
  [name, other]: [string, number],
  bound?: Bound,
): Figure {
  const ratio = veil / other;
  return {
    what,
    veil: unit(veil),
    beside: `${name}: ${unit(other)}`,
    ratio,
    ...(bound && { target: bound(ratio) }),
  };
}

export function prefixed(prefix: string, figures: Figure[]): Figure[] {
  return figures.map((figure) => ({ ...figure, what: prefix + figure.what }));
}

export function percentile(values: number[], share: number): number {
  return values.toSorted((a, b) => a - b)[Math.ceil(share * values.length) - 1] ?? NaN;
}

export const median = (values: number[]): number => percentile(values, 0.5);

export async function timed(work: () => unknown): Promise<number> {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** Runs the contenders in turn, so that a drift of the machine meets them alike, and gives each one's median. */
export async function inTurns<Name extends string>(
  rounds: number,
  contenders: Record<Name, () => Promise<number>>,
): Promise<Record<Name, number>> {
  const names = Object.keys(contenders) as Name[];
  const runs = names.map((name) => ({ name, values: [] as number[] }));
  for (let round = 0; round < rounds; round++) {
    for (const { name, values } of runs) values.push(await contenders[name]());
  }
  const medians = {} as Record<Name, number>;
  for (const { name, values } of runs) {
    console.error(`  ${name}: ${values.map(rounded).join("  ")}`);
    medians[name] = median(values);
  }
  return medians;
}

export function table(figures: Figure[]): string {
  const cells = ({ what, veil, beside = "", ratio, target }: Figure) => [
    what,
    veil,
    beside,
    ratio?.toFixed(2) ?? "",
    target ? `${target.text}, ${target.isMet ? "met" : "**missed**"}` : "",
  ];
  const lines = [
    ["", "Veil", "beside", "ratio", "target"],
    Array<string>(5).fill("---"),
    ...figures.map(cells),
  ];
  return lines.map((line) => `| ${line.join(" | ")} |`).join("\n");
}

export async function machine(): Promise<string> {
  const version = (text: string) => /\d+(\.\d+)+/.exec(text)?.[0];
  const chromium = await run(await program("chromium"), ["--version"], { check: true });
  const processor = cpus()[0]?.model.trim();
  const gibibytes = Math.round(totalmem() / 2 ** 30);
  const hardware = `${processor}, ${cpus().length} cores, ${gibibytes} GiB of memory`;
  const rust = version(capture("rustc", ["--version"]));
  const software = `Linux, Rust ${rust}, Node ${process.versions.node}, Chromium ${version(chromium.stdout)}`;
  return `${hardware}; ${software}.`;
}

/** Replaces the text between the markers of each name. */
export function record(sections: Record<string, string>): void {
  let page = readFileSync(PAGE, "utf8");
  for (const [name, text] of Object.entries(sections)) {
    const section = new RegExp(`(<!-- ${name} -->\n).*?(<!-- end -->)`, "s");
    if (!section.test(page)) throw new Failure(`${PAGE} has no place for ${name}`);
    page = page.replace(section, (_, start: string, end: string) => `${start}${text}\n${end}`);
  }
  writeFileSync(PAGE, page);
}
