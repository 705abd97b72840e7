// The two ways in which S3 stores take the condition of a write.
import { badInput } from "../../base/errors.js";

export interface Preconditions {
  /** The header in which the store gives an object's version. */
  versionHeader: string;
  /** Google refuses a request that has both `x-amz-` and `x-goog-` headers. */
  signsInQuery: boolean;
  /** A version is sent as it is given: the database finds out whether the store wants its quotes. */
  headers(ifVersion: string | null): Record<string, string>;
}

const BY_ETAG: Preconditions = {
  versionHeader: "etag",
  signsInQuery: false,
  headers: (ifVersion) =>
    ifVersion === null ? { "if-none-match": "*" } : { "if-match": ifVersion },
};

const BY_GENERATION: Preconditions = {
  versionHeader: "x-goog-generation",
  signsInQuery: true,
  headers: (ifVersion) => ({ "x-goog-if-generation-match": ifVersion ?? "0" }),
};

export function preconditionsNamed(name: string): Preconditions {
  if (name === "etag") return BY_ETAG;
  if (name === "generation") return BY_GENERATION;
  throw badInput('preconditions is "etag" or "generation"');
}
