/** The package's messages in the page's words. */
import type { Failure } from "./failure.js";

/** The labels of the controls that set the package's options. */
const LABELS = new Map([
  ["skipLines", "Skip lines"],
  ["ragged", "Accept ragged rows"],
  ["maxLookupBytes", "Search size limit"],
]);

function labelled(word: string): string {
  const punctuation = [",", ";", "."].find((mark) => word.endsWith(mark)) ?? "";
  const label = LABELS.get(word.slice(0, word.length - punctuation.length));
  return label ? `“${label}”${punctuation}` : word;
}

/** An address or a name in code keeps its case. */
function capitalized(word: string): string {
  const isPlainWord = /^[a-z]+[:,]?$/.test(word);
  return isPlainWord ? word.charAt(0).toUpperCase() + word.slice(1) : word;
}

/** The package's messages start in lower case and have no full stop. */
export function sentence(message: string): string {
  const [first = "", ...others] = message.split(" ").map(labelled);
  const text = others.length > 0 ? [capitalized(first), ...others].join(" ") : first;
  const isClosed = [".", "!", "?"].some((mark) => text.endsWith(mark));
  return isClosed ? text : `${text}.`;
}

export function explanation({ message, option }: Pick<Failure, "message" | "option">): string {
  // The last sentence says to set this option, for which the page offers a button.
  const remedyAt = option === "acceptRollback" ? message.lastIndexOf(". ") : -1;
  return sentence(remedyAt < 0 ? message : message.slice(0, remedyAt));
}
