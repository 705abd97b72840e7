// Whether the build under measurement compresses, and how each front end turns that off.
import { Veil } from "./subject.js";

/** Release 1.0.0 never compresses, and refuses the option. */
export const CAN_COMPRESS = "upgrade" in Veil.prototype;
export const UNCOMPRESSED: { compress?: false } = CAN_COMPRESS ? { compress: false } : {};
export const NO_COMPRESS = CAN_COMPRESS ? ["--no-compress"] : [];
