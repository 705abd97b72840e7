/** What `veil-site` shows and asks while it works. All of it goes to standard error. */
import { createInterface } from "node:readline/promises";
import { Writable } from "node:stream";
import type { Progress } from "veil-wasm";
import { formatBytes } from "../lib/format.js";

const { stdin, stderr } = process;
const CLEAR_LINE = "\r\x1b[K";
const REDRAW_MS = 100;

const STAGES: Record<Progress["stage"], string> = {
  read: "Reading",
  plan: "Planning",
  download: "Reading the site",
  upload: "Encrypting",
};

let shown: { label: string; at: number } | undefined;

/** On a terminal, one line that is redrawn; in a log, a line for each stage. */
export function showProgress({ stage, done, total }: Progress): void {
  const label = STAGES[stage];
  const isNew = label !== shown?.label;
  if (!isNew && (!stderr.isTTY || Date.now() - (shown?.at ?? 0) < REDRAW_MS)) return;
  shown = { label, at: Date.now() };
  if (!stderr.isTTY) stderr.write(`${label}\n`);
  else stderr.write(`${CLEAR_LINE}${label} ${amountOf(done, total)}`);
}

function amountOf(done: number, total: number | undefined): string {
  if (total) return `${Math.floor((100 * done) / total)}% of ${formatBytes(total)}`;
  return done > 0 ? formatBytes(done) : "";
}

export function clearProgress(): void {
  if (shown && stderr.isTTY) stderr.write(CLEAR_LINE);
}

const warned = new Set<string>();

/** A file is read twice, and its warnings are told once. */
export function warn(message: string): void {
  if (warned.has(message)) return;
  warned.add(message);
  clearProgress();
  console.error(`warning: ${message}`);
}

export const canAsk = (): boolean => stdin.isTTY && stderr.isTTY;

/** Reads a line without showing it. */
export async function askSecretly(question: string): Promise<string> {
  clearProgress();
  const nowhere = new Writable({ write: (_chunk, _encoding, done) => done() });
  const lines = createInterface({ input: stdin, output: nowhere, terminal: true, historySize: 0 });
  stderr.write(question);
  try {
    return await new Promise((resolve, reject) => {
      lines.once("line", resolve);
      // Ctrl-C and Ctrl-D both end here.
      lines.once("close", () => reject(new Error("cancelled")));
    });
  } finally {
    lines.close();
    stderr.write("\n");
  }
}
