// What the page and its worker agree on.
import type { Veil } from "../write/veil.js";

/** The members that answer at once. The page keeps a copy of what each gives. */
export const MIRRORED = ["stats"] as const;

/** A handle as the page sees it between calls. */
export type Mirror = Pick<Veil, "unsent"> &
  Record<(typeof MIRRORED)[number], { value: unknown } | { error: unknown }>;

/** The static calls that give a handle. */
export type Opener = "create" | "createTable" | "open";
