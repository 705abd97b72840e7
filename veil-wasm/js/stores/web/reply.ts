/** An answer whose body has not been read. */
export interface Reply {
  readonly status: number;
  readonly headers: Headers;
  /** Reads the body, giving up once it passes `limit`. Keeps the bytes from `start` to `end`. */
  read(limit: number, start?: number, end?: number): Promise<Body>;
}

/** What `Reply.read` returns. */
export interface Body {
  bytes: Uint8Array;
  /** The start of the body, which tells an object from a page. */
  head: Uint8Array;
  /** How much of the body was read. */
  size: number;
}

export const HEAD_BYTES = 32;
const TEXT_BYTES = 64 << 10;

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
        if (size < end && size + value.length > start) {
          kept.push(value.subarray(Math.max(start - size, 0), end - size));
        }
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
export async function readText(reply: Reply, limit = TEXT_BYTES): Promise<string> {
  const { bytes } = await reply.read(limit);
  return new TextDecoder().decode(bytes);
}

/** Whether text starts like a web page. */
export function isPage(text: string): boolean {
  return /^\s*<(!doctype html|html)/i.test(text);
}

export function isLabelledHtml(reply: Reply): boolean {
  return reply.headers.get("content-type")?.startsWith("text/html") ?? false;
}

/** An object's version. A CDN that compresses marks the ETag as weak; the store still knows it unmarked. */
export function versionOf(reply: Reply, header: string): string | undefined {
  return reply.headers.get(header)?.replace(/^W\//, "");
}
