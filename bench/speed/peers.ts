import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import { run } from "../../scripts/shell.js";
import { PEERS } from "./places.js";

/** Kept out of the project's own dependencies: Findex is not under a permissive licence. */
const DEPENDENCIES = {
  cloudproof_js: "10.0.1",
  minisearch: "7.2.0",
  pagefind: "1.6.0",
  "sql.js-httpvfs": "0.8.12",
  uuid: "9.0.1",
};

/** Installs the peers if need be, and returns a `require` that finds them. */
export function peers(): NodeJS.Require {
  const path = join(PEERS, "package.json");
  const installed = join(PEERS, "installed.json");
  const manifest = JSON.stringify({ private: true, dependencies: DEPENDENCIES });
  if (!existsSync(installed) || readFileSync(installed, "utf8") !== manifest) {
    mkdirSync(PEERS, { recursive: true });
    writeFileSync(path, manifest);
    run("npm", [
      "install",
      "--prefix",
      PEERS,
      "--ignore-scripts",
      "--no-audit",
      "--no-fund",
      "--loglevel=error",
    ]);
    writeFileSync(installed, manifest);
  }
  return createRequire(path);
}
