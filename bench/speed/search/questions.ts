// Seeded searches, drawn from a table's own rows.
import { seededRandom } from "../support.js";
import { searchedText, type TextTable } from "../texts.js";

/** The rows that a first page should show. */
export const SCREEN_ROWS = 20;

const SAMPLES = 1000;
/** Letters between spaces and plain punctuation: a word by anybody's rules. */
const PLAIN_WORD = /(?<=^|[\s("])[\p{Script=Latin}]+(?=$|[\s)",;])/gu;

export interface Questions {
  /** Half as often as they occur, half evenly from the vocabulary, in turns. */
  words: string[];
  /** Two different words of one row. */
  pairs: string[];
  /** By a scan, the rows that hold a word whole. A search also finds the words that it begins. */
  rowsHolding(word: string): number;
}

export function questionsFor(table: TextTable): Questions {
  const wordsOfRows = table.rows.map((row) => {
    const text = searchedText(table, row).toLowerCase();
    return [...new Set(text.match(PLAIN_WORD))];
  });
  const occurrences = wordsOfRows.flat();
  const counts = new Map<string, number>();
  for (const word of occurrences) counts.set(word, (counts.get(word) ?? 0) + 1);
  const vocabulary = [...counts.keys()];
  const withTwoWords = wordsOfRows.filter((words) => words.length > 1);

  const random = seededRandom(table.name);
  function drawPair(): string {
    const words = random.pick(withTwoWords);
    const first = random.pick(words);
    const second = random.pick(words.filter((word) => word !== first));
    return `${first} ${second}`;
  }
  const drawWord = (turn: number) => random.pick(turn % 2 === 0 ? occurrences : vocabulary);
  return {
    words: Array.from({ length: SAMPLES }, (_, turn) => drawWord(turn)),
    pairs: Array.from({ length: SAMPLES }, drawPair),
    rowsHolding: (word) => counts.get(word) ?? 0,
  };
}
