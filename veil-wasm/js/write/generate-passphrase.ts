import { wordlist } from "@scure/bip39/wordlists/english.js";

const WORDS = 7;

/** Seven common English words, joined by hyphens: 77 random bits that can be read aloud. */
export function generatePassphrase(): string {
  const numbers = crypto.getRandomValues(new Uint16Array(WORDS));
  // The list has 2,048 words, which divides 2^16, so each is as likely as any other.
  return Array.from(numbers, (number) => wordlist[number % wordlist.length]).join("-");
}
