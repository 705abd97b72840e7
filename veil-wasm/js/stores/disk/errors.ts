import { VeilError, type ErrorCode } from "../../base/errors.js";

const CODES: Record<string, ErrorCode> = {
  EACCES: "DENIED",
  EPERM: "DENIED",
  EROFS: "READ_ONLY",
  ENOSPC: "TOO_LARGE",
  EDQUOT: "TOO_LARGE",
  EFBIG: "TOO_LARGE",
  EEXIST: "BAD_INPUT",
  EISDIR: "BAD_INPUT",
  ENOTDIR: "BAD_INPUT",
  ENAMETOOLONG: "BAD_INPUT",
};

/** A handler for `catch` that turns the given system errors into `undefined`. */
export function unless(...codes: string[]): (error: unknown) => undefined {
  return (error) => {
    if (!codes.includes((error as NodeJS.ErrnoException).code ?? "")) throw error;
    return undefined;
  };
}

export const ifMissing = unless("ENOENT", "ENOTDIR");

/** The error for a failure of the file system in `folder`. */
export function diskFailure(folder: string, cause: unknown): VeilError {
  if (cause instanceof VeilError) return cause;
  const { code = "", message } = cause as NodeJS.ErrnoException;
  return new VeilError(CODES[code] ?? "NETWORK", `${folder}: ${message}`, { cause });
}

/** A second sync can succeed though the data is lost, so this has a code that is never retried. */
export function notDurable(path: string, cause: unknown, { inDoubt = false } = {}): VeilError {
  const { message } = cause as Error;
  return new VeilError("ABORTED", `the disk did not confirm the write to ${path}: ${message}`, {
    cause,
    inDoubt,
  });
}
