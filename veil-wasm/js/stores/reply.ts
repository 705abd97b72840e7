import { VeilError, type ErrorCode } from "../base/errors.js";

/** An answer whose body has not been read. */
export interface Reply {
  readonly status: number;
  readonly headers: Headers;
  /**
   * Reads the body, giving up once it passes `limit`. Keeps the bytes from `start` to `end`, and
   * returns them with the first bytes of the body and the number read.
   */
  read(limit: number, start?: number, end?: number): Promise<Body>;
}

/** What `Reply.read` returns. */
export interface Body {
  bytes: Uint8Array;
  head: Uint8Array;
  size: number;
}

const HEAD_BYTES = 32;

/** Wraps a response; `moved` is called whenever some of its body arrives. */
export function toReply(response: Response, moved: () => void): Reply {
  return {
    status: response.status,
    headers: response.headers,
    async read(limit, start = 0, end = limit) {
      const reader = response.body?.getReader();
      const kept: Uint8Array[] = [];
      const head: Uint8Array[] = [];
      let size = 0;
      while (reader) {
        const { done, value } = await reader.read();
        if (done) break;
        moved();
        if (size < HEAD_BYTES) head.push(value.subarray(0, HEAD_BYTES));
        if (size < end && size + value.length > start)
          kept.push(value.subarray(Math.max(start - size, 0), end - size));
        size += value.length;
        if (size > limit) {
          await reader.cancel();
          break;
        }
      }
      return { bytes: join(kept), head: join(head), size };
    },
  };
}

function join(parts: Uint8Array[]): Uint8Array {
  if (parts.length === 1 && parts[0]) return parts[0];
  const whole = new Uint8Array(parts.reduce((sum, part) => sum + part.length, 0));
  let at = 0;
  for (const part of parts) {
    whole.set(part, at);
    at += part.length;
  }
  return whole;
}

/** Reads up to `limit` bytes of a body as UTF-8. */
export async function readText(reply: Reply, limit = 1 << 16): Promise<string> {
  return new TextDecoder().decode((await reply.read(limit)).bytes);
}

/** Whether text starts like a web page. */
export function isPage(text: string): boolean {
  return /^\s*<(!doctype html|html)/i.test(text);
}

/** An answer that is not a success. */
export interface Refusal {
  status: number;
  /** S3's name for the error, if any. The rest of the body can echo a signature, and is dropped. */
  reason: string;
}

/** Reads the body of a refusal. The status stands even if the body is cut off. */
export async function readRefusal(reply: Reply): Promise<Refusal> {
  const text = await readText(reply).catch(() => "");
  return { status: reply.status, reason: /<Code>([A-Za-z\d]{1,40})</.exec(text)?.[1] ?? "" };
}

/** The error for a refusal of `what`, a method and a URL that is safe to show. */
export function refused(what: string, { status, reason }: Refusal): VeilError {
  const error = (code: ErrorCode, advice = "") =>
    new VeilError(
      code,
      `${what}: the host answered ${`${String(status || "a redirect")} ${reason}`.trim()}${advice}`,
    );
  if (status < 400 || reason.startsWith("Authorization"))
    return error("BAD_INPUT", "; check the URL and the region");
  if (status === 401 || status === 403 || reason.includes("Token")) {
    return error(
      "DENIED",
      "; check the credentials, their rights (listing included) and this device's clock",
    );
  }
  if (status === 413 || status === 507 || reason === "EntityTooLarge") return error("TOO_LARGE");
  const codes: Record<number, ErrorCode> = {
    404: "NOT_FOUND",
    405: "READ_ONLY",
    409: "CONFLICT",
    501: "UNSUPPORTED",
  };
  return error(codes[status] ?? "NETWORK");
}
