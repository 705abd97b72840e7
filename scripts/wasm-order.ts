// gzip finds a repeat only within 32 KiB, so a Wasm file is some 3% smaller with like functions side by side.
import { functionBodies, withFunctionNames } from "./wasm-parts.js";

const SNIPPET_BYTES = 6;
const WINDOW_BYTES = 24_000;

/** A few bytes of code, wherever they occur. */
interface Snippet {
  holders: Code[];
  /** How many of the functions in the window have it. */
  timesInWindow: number;
}

/** One function. */
interface Code {
  number: number;
  bytes: number;
  snippets: Snippet[];
  /** The worth of its snippets that other functions have too. */
  sharedWorth: number;
  /** The worth of its snippets that the window has. */
  worthInWindow: number;
}

/** A common snippet will be near wherever a function goes, so a rare one counts for more. */
const worthOf = (snippet: Snippet): number => 1 / snippet.holders.length;

const likeness = (code: Code): number => code.worthInWindow / (code.sharedWorth || 1);

function analyse(bodies: Uint8Array[]): Code[] {
  const snippets = new Map<string, Snippet>();
  const codes = bodies.map((body, number) => {
    const code: Code = {
      number,
      bytes: body.length,
      snippets: [],
      sharedWorth: 0,
      worthInWindow: 0,
    };
    const text = Buffer.from(body).toString("latin1");
    for (let end = SNIPPET_BYTES; end <= text.length; end++) {
      const key = text.slice(end - SNIPPET_BYTES, end);
      const snippet = snippets.get(key) ?? { holders: [], timesInWindow: 0 };
      snippets.set(key, snippet);
      if (snippet.holders.at(-1) === code) continue;
      snippet.holders.push(code);
      code.snippets.push(snippet);
    }
    return code;
  });
  for (const code of codes) {
    code.snippets = code.snippets.filter(({ holders }) => holders.length > 1);
    code.sharedWorth = code.snippets.reduce((sum, snippet) => sum + worthOf(snippet), 0);
  }
  return codes;
}

/** Counts a function into the window, or out of it. */
function count(code: Code, step: 1 | -1): void {
  for (const snippet of code.snippets) {
    const wasInWindow = snippet.timesInWindow > 0;
    snippet.timesInWindow += step;
    const isInWindow = snippet.timesInWindow > 0;
    if (isInWindow === wasInWindow) continue;
    for (const holder of snippet.holders) holder.worthInWindow += step * worthOf(snippet);
  }
}

/** Each next function is the one most like those just before it, which are the window. */
function inOrderOfLikeness(codes: Code[]): Code[] {
  const waiting = new Set(codes);
  const ordered: Code[] = [];
  const window: Code[] = [];
  let windowBytes = 0;
  while (waiting.size > 0) {
    const next = [...waiting].reduce((best, code) =>
      likeness(code) > likeness(best) ? code : best,
    );
    waiting.delete(next);
    ordered.push(next);
    window.push(next);
    windowBytes += next.bytes;
    count(next, 1);
    while (windowBytes > WINDOW_BYTES && window.length > 1) {
      const oldest = window.shift() as Code;
      windowBytes -= oldest.bytes;
      count(oldest, -1);
    }
  }
  return ordered;
}

/** Names each function by its place in that order, for wasm-opt to sort them by name. */
export function namedInOrderOfLikeness(wasm: Uint8Array<ArrayBuffer>): Buffer {
  const names: string[] = [];
  for (const [place, { number }] of inOrderOfLikeness(analyse(functionBodies(wasm))).entries())
    names[number] = String(place).padStart(6, "0");
  return withFunctionNames(wasm, names);
}
