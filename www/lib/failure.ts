import type { ErrorCode } from "veil-wasm/slim";

/** An error for the user to read. */
export class Failure extends Error {
  readonly code: ErrorCode | undefined;

  constructor(code: ErrorCode | undefined, message: string) {
    super(message);
    this.code = code;
  }
}
