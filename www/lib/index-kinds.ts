import type { IndexKind } from "veil-wasm/slim";

export const INDEX_KINDS: Record<IndexKind, { label: string; hint: string }> = {
  text: { label: "Whole value", hint: "Type the whole value. Capitals do not matter." },
  words: { label: "Words in it", hint: "Type one or more whole words, in any order." },
  prefix: { label: "How it starts", hint: "Type at least the first three characters." },
  exact: { label: "Exact value", hint: "Type the value exactly, with its capitals and spaces." },
};
