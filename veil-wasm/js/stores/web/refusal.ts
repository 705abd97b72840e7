// What a host's answer means when it is not a success.
import { VeilError, type ErrorCode } from "../../base/errors.js";
import { readText, type Reply } from "./reply.js";

export interface Refusal {
  /** 0 for a redirect that a browser hides. */
  status: number;
  /** S3's name for the error, if any. The rest of the body can echo a signature, and is dropped. */
  reason: string;
}

/** `veil-static-server` could not sync. A second sync can succeed though the data is lost. */
const NOT_DURABLE = "NotDurable";

const CODES: Record<number, ErrorCode> = {
  404: "NOT_FOUND",
  405: "READ_ONLY",
  409: "CONFLICT",
  413: "TOO_LARGE",
  501: "UNSUPPORTED",
  507: "TOO_LARGE",
};

/** Reads the body of a refusal. The status stands even if the body is cut off. */
export async function readRefusal(reply: Reply): Promise<Refusal> {
  const text = await readText(reply).catch(() => "");
  const reason = /<Code>([A-Za-z\d]{1,40})</.exec(text)?.[1] ?? "";
  return { status: reply.status, reason };
}

export function isThrottled({ status, reason }: Refusal): boolean {
  return status === 429 || (status === 503 && reason === "SlowDown");
}

/** With `atMostOnce`, only if the refusal proves that the request had no effect. */
export function isWorthARetry(refusal: Refusal, atMostOnce: boolean): boolean {
  const { status, reason } = refusal;
  if (reason === NOT_DURABLE) return false;
  const hadNoEffect = isThrottled(refusal) || status === 409;
  const isUnclear = [408, 500, 502, 503, 504].includes(status) || reason === "RequestTimeout";
  return hadNoEffect || (isUnclear && !atMostOnce);
}

/** Whether a write that got this refusal may have been made all the same. */
export function leavesDoubt(refusal: Refusal): boolean {
  const { status } = refusal;
  // A gateway may redirect once it has done the work.
  if ([0, 302, 303].includes(status)) return true;
  return status >= 500 && status !== 501 && status !== 507 && !isThrottled(refusal);
}

/** The error for a refusal of `what`, a method and a URL that is safe to show. */
export function refused(what: string, refusal: Refusal, { inDoubt = false } = {}): VeilError {
  const { code, advice = "" } = interpret(refusal);
  const status = refusal.status === 0 ? "a redirect" : String(refusal.status);
  const answer = `${status} ${refusal.reason}`.trim();
  return new VeilError(code, `${what}: the host answered ${answer}${advice}`, { inDoubt });
}

function interpret({ status, reason }: Refusal): { code: ErrorCode; advice?: string } {
  if (reason === NOT_DURABLE) {
    return { code: "ABORTED", advice: "; its disk did not confirm the write" };
  }
  if (status < 400 || reason.startsWith("Authorization")) {
    return { code: "BAD_INPUT", advice: "; check the URL and the region" };
  }
  if (status === 401 || status === 403 || reason.includes("Token")) {
    const advice =
      "; check the credentials, their rights (listing included) and this device's clock";
    return { code: "DENIED", advice };
  }
  if (reason === "EntityTooLarge") return { code: "TOO_LARGE" };
  return { code: CODES[status] ?? "NETWORK" };
}
