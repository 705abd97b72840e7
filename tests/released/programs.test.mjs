// Programs written against release 1.0.0, run against today's code. The Rust one runs with `cargo test`.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { cpSync, mkdirSync, readFileSync, readdirSync, statSync, symlinkSync } from "node:fs";
import { delimiter, join } from "node:path";
import { before, describe, test } from "node:test";
import { Veil, generateKey } from "veil-wasm";
import { folderStore } from "veil-wasm/node";
import { cliPath, needs, repoRoot, run, scrubbedEnv, serverPath, startServer, tempDir } from "../support/index.mjs";

const programs = join(repoRoot, "tests/released/1.0.0");
const curl = await needs("curl");

test("the programs have not been edited", () => {
  const files = readdirSync(programs, { recursive: true }).filter((name) => statSync(join(programs, name)).isFile());
  const checksumOf = (name) => createHash("sha256").update(readFileSync(join(programs, name))).digest("hex");
  const found = files.sort().map((name) => `${checksumOf(name)}  ${name}\n`);
  assert.equal(found.join(""), readFileSync(`${programs}.sha256`, "utf8"));
});

describe("the TypeScript program", () => {
  const app = tempDir();
  let compiled;

  before(async () => {
    cpSync(join(programs, "typescript"), app, { recursive: true });
    mkdirSync(join(app, "node_modules"));
    symlinkSync(repoRoot, join(app, "node_modules/veil-wasm"));
    symlinkSync(join(repoRoot, "node_modules/@types"), join(app, "node_modules/@types"));
    compiled = await run(process.execPath, [join(repoRoot, "node_modules/typescript/bin/tsc")], { cwd: app });
  });

  test("compiles against the package's types", () => assert.equal(compiled.code, 0, compiled.stdout));

  const runPart = (name, env) =>
    run(process.execPath, [join(app, `out/${name}.mjs`)], { cwd: tempDir(), env: scrubbedEnv(env), check: true });

  for (const name of ["multimap", "table", "errors", "slim", "site"]) test(`runs: ${name}`, () => runPart(name));

  test("runs: stores", async () => {
    const { url, accessKeyId, secretAccessKey } = await startServer();
    await runPart("stores", { SERVER_URL: url, SERVER_KEY_ID: accessKeyId, SERVER_SECRET: secretAccessKey });
  });
});

function runScript(name, env) {
  const binaries = tempDir();
  symlinkSync(cliPath(), join(binaries, "veil"));
  symlinkSync(serverPath(), join(binaries, "veil-static-server"));
  const PATH = binaries + delimiter + process.env.PATH;
  return run("sh", [join(programs, "shell", name)], { cwd: tempDir(), env: scrubbedEnv({ PATH, ...env }), check: true });
}

test("the script for veil", async () => {
  const folder = tempDir();
  const key = generateKey();
  await Veil.create(folderStore(folder), [], { key });
  await runScript("veil.sh", { MULTIMAP: folder, MULTIMAP_KEY: key });
});

test("the script for the server", { skip: curl.skip }, () => runScript("server.sh"));
