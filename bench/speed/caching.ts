// Whether the build under measurement keeps answers, and how `veil` turns that off.
import { Veil } from "./subject.js";

/** Release 1.0.0 keeps none, and does not know the option. */
export const CAN_CACHE = "download" in Veil.prototype;
export const NO_CACHE = CAN_CACHE ? ["--no-cache"] : [];
