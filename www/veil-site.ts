#!/usr/bin/env node
/** Makes a folder a private search site: from a file, or from the database that is in it. */
import { statSync } from "node:fs";
import { join } from "node:path";
import { readCommandLine, USAGE, UsageError, wordedForFlags } from "./site-command/arguments.js";
import { preparePage } from "./site-command/page-files.js";
import { holdsDatabase, publishFile } from "./site-command/publishing.js";

function addPage(folder: string): void {
  const entry = statSync(folder, { throwIfNoEntry: false });
  if (!entry?.isDirectory()) {
    const hint = entry ? `; to make a site of it, run \`veil-site ${folder} FOLDER\`` : "";
    throw new Error(`${folder} is not a folder${hint}`);
  }
  if (!holdsDatabase(folder)) {
    throw new Error(`${folder} holds no database (no root.veil): make one with \`veil build\``);
  }
  const writePage = preparePage(folder);
  writePage();
}

async function main(): Promise<void> {
  const request = readCommandLine();
  if (request === "help") {
    console.log(USAGE);
    return;
  }
  const { folder, input } = request;
  if (input) console.log(await publishFile(input, folder));
  else addPage(folder);
  console.log(`Wrote ${join(folder, "index.html")}. Upload the whole folder to any static host.`);
}

try {
  await main();
} catch (error) {
  if (error instanceof UsageError) {
    console.error(error.message ? `${USAGE}\n\nveil-site: ${error.message}` : USAGE);
    process.exitCode = 2;
  } else {
    console.error(`veil-site: ${wordedForFlags(error)}`);
    process.exitCode = 1;
  }
}
