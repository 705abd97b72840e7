import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { cliPath, dataset, needs, run, runVeil, scrubbedEnv, tempDir } from "../support/index.mjs";

const { path: python, skip } = await needs("python3");

/** Answers each prompt, for a passphrase once the terminal has stopped echoing, and prints what the screen was sent. */
const TYPIST = `
import json, os, pty, re, sys, termios, time
answers, screen, prompts = json.loads(sys.argv[1]), b"", 0
child, terminal = pty.fork()
if child == 0:
    os.execv(sys.argv[2], sys.argv[2:])
while True:
    try:
        chunk = os.read(terminal, 65536)
    except OSError:
        break
    if not chunk:
        break
    screen += chunk
    if len(re.findall(rb"(?:assphrase|more): |y/N] ", screen)) > prompts:
        while b"y/N]" not in screen and termios.tcgetattr(terminal)[3] & termios.ECHO:
            time.sleep(0.01)
        os.write(terminal, answers[prompts].encode() + b"\\n")
        prompts += 1
sys.stdout.buffer.write(screen)
sys.exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))`;

const onTerminal = (args, answers) =>
  run(python, ["-c", TYPIST, JSON.stringify(answers), cliPath(), ...args], { env: scrubbedEnv({ TERM: "xterm" }) });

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
