import type { ErrorCode } from "veil-wasm/slim";

/** An error for the user to read. */
export class Failure extends Error {
  readonly code: ErrorCode | undefined;
  /** The package's name for the option at fault, or for the one that would settle the matter. */
  readonly option: string | undefined;
  /** A write may have landed all the same. */
  readonly inDoubt: boolean;

  constructor(code: ErrorCode | undefined, message: string, option?: string, inDoubt = false) {
    super(message);
    this.code = code;
    this.option = option;
    this.inDoubt = inDoubt;
  }
}

export function hasCode(error: unknown, code: ErrorCode): boolean {
  return error instanceof Error && "code" in error && error.code === code;
}
