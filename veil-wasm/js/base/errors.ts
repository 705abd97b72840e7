/** What went wrong. These codes are stable across releases. */
export type ErrorCode =
  | "WRONG_SECRET"
  | "NOT_FOUND"
  | "EXISTS"
  | "CORRUPT"
  | "ROLLBACK"
  | "CONFLICT"
  | "READ_ONLY"
  | "NETWORK"
  | "DENIED"
  | "UNSUPPORTED"
  | "BAD_INPUT"
  | "TOO_LARGE"
  | "ABORTED";

/** What a `VeilError` may carry besides its code and message. */
export interface VeilErrorOptions {
  /** The error behind this one. */
  cause?: unknown;
  /** The write may have landed. */
  inDoubt?: boolean | undefined;
  /** The option at fault. */
  option?: string | undefined;
}

/** Every failure of the package. Act on `code`; `message` names the cause and holds no secret. */
export class VeilError extends Error {
  /** The same for every code. */
  override readonly name = "VeilError";
  /** What went wrong, for programs. */
  readonly code: ErrorCode;
  /** The write that failed may have landed all the same. Otherwise a failed write wrote nothing. */
  readonly inDoubt: boolean;
  /** The option at fault, or the one that would settle the matter. */
  readonly option: string | undefined;

  /** For a store of your own, to choose the code that its failure gets. */
  constructor(code: ErrorCode, message: string, options?: VeilErrorOptions) {
    super(message, options);
    this.code = code;
    this.inDoubt = options?.inDoubt === true;
    this.option = options?.option;
  }
}

export function throwIfAborted(signal: AbortSignal | undefined): void {
  if (signal?.aborted) throw new VeilError("ABORTED", "the call was cancelled");
}

export function badInput(message: string): VeilError {
  return new VeilError("BAD_INPUT", message);
}

/** `error` if it is one of ours; otherwise one with this code that says what failed. */
export function asVeilError(error: unknown, code: ErrorCode, what: string): VeilError {
  if (error instanceof VeilError) return error;
  return new VeilError(code, `${what}: ${messageOf(error)}`, { cause: error });
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** The error for an option that is wrong, as in "`option` must be a number". */
export function badOption(option: string, complaint: string): VeilError {
  return new VeilError("BAD_INPUT", `${option} ${complaint}`, { option });
}

/** The error for an object that is larger than `maxBytes`. */
export function tooLong(name: string): VeilError {
  return new VeilError("CORRUPT", `${name} is larger than it should be`);
}
