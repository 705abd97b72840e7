// Words for a request that failed without an answer. A browser hides the cause across origins.

/** Whether this is a page or worker, and `url` is on another origin. */
export function isCrossOrigin(url: string): boolean {
  const origin = ownOrigin();
  return origin !== undefined && !url.startsWith(`${origin}/`);
}

function ownOrigin(): string | undefined {
  return (globalThis as { origin?: string }).origin;
}

/** An error's text without queries. The error itself is never passed on, as it can hold a signed URL. */
export function describe(error: unknown): string {
  const { message, cause } = Object(error) as { message?: unknown; cause?: { code?: unknown } };
  const code = typeof cause?.code === "string" ? ` (${cause.code})` : "";
  return String(message ?? error).replace(/\?\S+/g, "") + code;
}

export function corsAdvice(method: string): string {
  const header = `"Access-Control-Allow-Origin: ${ownOrigin() ?? "*"}"`;
  const forWrites = ", allow the methods GET, PUT and DELETE with any header, and expose ETag";
  const rule = method === "GET" ? header : header + forWrites;
  return `. If the host is up, the likely cause is a missing CORS rule: it must send ${rule}`;
}

export const HIDDEN_DENIAL_ADVICE =
  ". The host may also have refused the credentials: Cloudflare R2 sends 401 and 403 without CORS " +
  "headers, so check the access key, its rights and this device's clock";
