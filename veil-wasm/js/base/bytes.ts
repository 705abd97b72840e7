import { badInput } from "./errors.js";

const encoder = new TextEncoder();
const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
const LONE_SURROGATE = /\p{Surrogate}/u;

export const decodeText = (bytes: Uint8Array): string => decoder.decode(bytes);
export const encodeText = (text: string): Uint8Array => encoder.encode(text);
export const hex = (bytes: Uint8Array): string =>
  Array.from(bytes, (byte) => byte.toString(16).padStart(2, "0")).join("");

/** UTF-8 cannot hold half of a surrogate pair, and encoding one would silently change it. */
export const isWellFormed = (text: string): boolean => !LONE_SURROGATE.test(text);

export function wellFormed(text: unknown, what: string): string {
  if (typeof text !== "string") throw badInput(`${what} must be a string`);
  if (!isWellFormed(text)) throw badInput(`${what} holds half of a surrogate pair`);
  return text;
}

/** Also true of arrays from another realm, such as a frame or a test runner's sandbox. */
export function isBytes(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag] === "Uint8Array";
}
