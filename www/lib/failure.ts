import type { ErrorCode } from "veil-wasm/slim";

/** An error for the user to read. */
export class Failure extends Error {
  readonly code: ErrorCode | undefined;
  /** The package's name for the option at fault, or for the one that would settle the matter. */
  readonly option: string | undefined;

  constructor(code: ErrorCode | undefined, message: string, option?: string) {
    super(message);
    this.code = code;
    this.option = option;
  }
}
