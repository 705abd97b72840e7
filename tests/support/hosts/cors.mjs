import { readFileSync } from "node:fs";
import { join } from "node:path";
import { repoRoot } from "../files.mjs";

function section(title) {
  const page = readFileSync(join(repoRoot, "docs/hosting.md"), "utf8");
  return page.split("\n## ").find((text) => text.startsWith(title));
}

const firstRule = (title) => JSON.parse(/```json\n(.*?)```/s.exec(section(title))[1])[0];

/** The CORS rule that docs/hosting.md tells users of a store to copy: `{ methods, allowed, exposed }`. */
export function documentedCors(dialect) {
  if (dialect === "gcs") {
    const { method, responseHeader } = firstRule("Google Cloud Storage");
    return { methods: method, allowed: responseHeader, exposed: responseHeader };
  }
  const { AllowedMethods, AllowedHeaders, ExposeHeaders } = firstRule("Amazon S3");
  const rule = { methods: AllowedMethods, allowed: AllowedHeaders, exposed: ExposeHeaders };
  if (dialect !== "r2") return rule;
  const [, list] = /for headers, list (.*?)\./s.exec(section("Cloudflare R2"));
  return { ...rule, allowed: list.match(/(?<=`)[\w-]+(?=`)/g) };
}

/** What a store adds to its answer under `rule`, for any origin. A preflight that the rule does not cover gets nothing. */
export function corsHeaders(rule, { method, headers }) {
  if (!headers.origin) return {};
  const origin = { "access-control-allow-origin": headers.origin };
  if (method !== "OPTIONS") return { ...origin, "access-control-expose-headers": rule.exposed.join(", ") };
  const asked = headers["access-control-request-headers"] ?? "";
  const allowed = rule.allowed.map((name) => name.toLowerCase());
  const isCovered = allowed.includes("*") || (asked.match(/[\w-]+/g) ?? []).every((name) => allowed.includes(name));
  if (!isCovered) return {};
  return { ...origin, "access-control-allow-methods": rule.methods.join(", "), "access-control-allow-headers": asked };
}
