/** The package's messages in the page's words. */
import type { Failure } from "./failure.js";
import { formatBytes } from "./format.js";

const QUOTED = /("[^"]*"|“[^”]*”)/;
const BINARY_SIZE = /\b(\d+(?:\.\d+)?) ([KMG])iB\b/g;
const JARGON =
  /\b(stash|qa|sa|commits?|roots?|layers?|(?<!S3 )buckets?|segments?|fanout|flush|rebuilds?|lookups?|master key|placeRows|gc)\b/i;

/** The labels of the controls that set the package's options. */
const LABELS = new Map([
  ["skipLines", "Skip lines"],
  ["ragged", "Accept uneven rows"],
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

/** The page counts in kB and MB. What is quoted is the user's own text, and stays. */
function inDecimalUnits(message: string): string {
  const converted = (_size: string, amount: string, prefix: string) =>
    formatBytes(Number(amount) * 1024 ** (1 + "KMG".indexOf(prefix)));
  const parts = message.split(QUOTED);
  return parts.map((part, at) => (at % 2 ? part : part.replace(BINARY_SIZE, converted))).join("");
}

/** Whether a message belongs under "Details" or "Advanced". */
export function isTechnical(message: string): boolean {
  return message.split(QUOTED).some((part, at) => at % 2 === 0 && JARGON.test(part));
}

/** The package's messages start in lower case and have no full stop. */
export function sentence(message: string): string {
  const [first = "", ...others] = inDecimalUnits(message).split(" ").map(labelled);
  const text = others.length > 0 ? [capitalized(first), ...others].join(" ") : first;
  const isClosed = [".", "!", "?"].some((mark) => text.endsWith(mark));
  return isClosed ? text : `${text}.`;
}

export function explanation({ message, option }: Pick<Failure, "message" | "option">): string {
  // The last sentence says to set this option, for which the page offers a button.
  const remedyAt = option === "acceptRollback" ? message.lastIndexOf(". ") : -1;
  return sentence(remedyAt < 0 ? message : message.slice(0, remedyAt));
}
