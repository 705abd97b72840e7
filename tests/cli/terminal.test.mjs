import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { cliPath, dataset, needs, runVeil, tempDir } from "../support/index.mjs";
import { onTerminal as typedAt } from "../support/terminal.mjs";

const { path: python, skip } = await needs("python3");

const onTerminal = (args, answers) => typedAt(python, [cliPath(), ...args], answers);

test("a terminal gets prompts that hide the passphrase, and progress", { skip }, async () => {
  const db = join(tempDir(), "db");
  const build = ["build", dataset("airports.csv"), db, "--index", "iata"];
  const mistyped = await onTerminal(build, ["hüsh one", "hüsh two"]);
  assert.equal(mistyped.code, 1);
  assert.match(mistyped.stdout, /passphrases differ/);

  const { code, stdout } = await onTerminal(build, ["hüsh one", "hüsh one"]);
  assert.equal(code, 0, stdout);
  assert.match(stdout, /Reading.*Writing.*3,376 rows/s);
  assert.doesNotMatch(stdout, /hüsh/);
  assert.match((await runVeil(["get", db, "JFK"], { passphrase: "hüsh one" })).stdout, /Kennedy/);
});

test("a terminal is asked before a loose removal, and before destroy", { skip }, async () => {
  const db = join(tempDir(), "db");
  const keyFile = join(tempDir(), "key");
  const access = ["--key-file", keyFile];
  await runVeil(["keygen", "--output", keyFile]);
  await runVeil(["build", dataset("airports.csv"), db, "--index", "name:words", "--index", "iata", ...access]);
  const count = async () => (await runVeil(["get", db, "kennedy", "--by", "name", ...access])).stdout.split("\n").length - 1;
  const remove = ["remove", db, "kennedy", "--by", "name", ...access];
  const before = await count();
  assert.ok(before > 1);

  const declined = await onTerminal(remove, [""]);
  assert.equal(declined.code, 1);
  assert.match(declined.stdout, new RegExp(`Kennedy.*Remove ${before} rows\\? .*nothing was removed`, "s"));
  assert.equal(await count(), before);
  assert.equal((await onTerminal(["remove", db, "JFK", "--by", "iata", ...access], [])).code, 0);
  assert.equal(await count(), before - 1);
  assert.equal((await onTerminal(remove, ["y"])).code, 0);
  assert.equal(await count(), 0);

  assert.match((await onTerminal(["destroy", db, ...access], ["no"])).stdout, /for good\? .*nothing was deleted/s);
  assert.equal((await runVeil(["verify", db, ...access])).code, 0);
  assert.equal((await onTerminal(["destroy", db, ...access], ["YES"])).code, 0);
  assert.deepEqual(readdirSync(db), []);
});
