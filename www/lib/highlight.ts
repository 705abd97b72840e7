/**
 * Where to mark a search's words in a cell. It is only cosmetic: the database decides which rows
 * match, and this asks the browser which letters look alike.
 */
export type Span = [start: number, end: number];

const ALIKE = new Intl.Collator("en", { sensitivity: "base", ignorePunctuation: true });
const UNSPACED = String.raw`\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Hangul}\p{sc=Thai}`;
const WORD_START = new RegExp(String.raw`(?<![\p{L}\p{N}\p{M}])[\p{L}\p{N}]|[${UNSPACED}]`, "gu");
const MAX_WORDS = 8;
const MAX_WORD_LENGTH = 40;
/** Text beyond this is left unmarked, so that a long cell does not slow the search. */
const MAX_TEXT_LENGTH = 2000;

export function wordsOf(typed: string): string[] {
  const words = typed.split(/[\s"“”]+/).filter((word) => /[\p{L}\p{N}]/u.test(word));
  return words.slice(0, MAX_WORDS).map((word) => word.slice(0, MAX_WORD_LENGTH));
}

/** The end of `word` if `text` has it at `start`, perhaps with accents or punctuation between. */
function endOf(word: string, text: string, start: number): number | undefined {
  const limit = Math.min(text.length, start + 2 * word.length + 2);
  for (let end = start + 1; end <= limit; end += 1) {
    if (ALIKE.compare(text.slice(start, end), word) !== 0) continue;
    const accents = /^\p{M}*/u.exec(text.slice(end))?.[0] ?? "";
    return end + accents.length;
  }
  return undefined;
}

/** In order, and never overlapping. */
export function spansOf(words: string[], whole: string): Span[] {
  if (words.length === 0) return [];
  const text = whole.slice(0, MAX_TEXT_LENGTH);
  const spans: Span[] = [];
  for (const { index: start } of text.matchAll(WORD_START)) {
    if (start < (spans.at(-1)?.[1] ?? 0)) continue;
    const end = Math.max(...words.map((word) => endOf(word, text, start) ?? start));
    if (end > start) spans.push([start, end]);
  }
  return spans;
}
