import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { stringifyJson } from "veil-wasm";
import { needsPython, repoRoot, run, scrubbedEnv, tempDir } from "../support/index.mjs";

export const READER = join(repoRoot, "tools/read_veil.py");
export const python = await needsPython("cryptography", "argon2-cffi", "pyhpke");
export const { skip } = python;

/** A test of the reader, once for each format. `body` gets the option `{ formatVersion }`. */
export function testEachFormat(name, body) {
  for (const formatVersion of [1, 2]) test(`format ${formatVersion}: ${name}`, { skip }, () => body({ formatVersion }));
}

/** Runs Python that imports `veil_reader`, and parses the JSON that it prints. */
export async function runScript(script, args = [], input = "") {
  const env = scrubbedEnv({ PYTHONPATH: join(repoRoot, "tools") });
  return JSON.parse((await run(python.path, ["-c", script, ...args], { env, input, check: true })).stdout);
}

export const hex = (bytes) => Buffer.from(bytes).toString("hex");

/** Runs the Python reader with a secret as the JS API takes it. */
export function runReader({ key, passphrase }, command, ...args) {
  const keyFile = key && join(tempDir(), "key");
  if (key) writeFileSync(keyFile, `${key}\n`);
  const env = scrubbedEnv(passphrase ? { VEIL_PASSPHRASE: passphrase } : {});
  return run(python.path, [READER, command, ...(key ? ["--key-file", keyFile] : []), ...args], { env });
}

/** The lines that it prints. */
export async function read(secret, ...args) {
  const { code, stdout, stderr } = await runReader(secret, ...args);
  assert.deepEqual({ code, stderr }, { code: 0, stderr: "" }, args.join(" "));
  return stdout.split("\n").slice(0, -1);
}

/** It must print nothing but one line of error, which is returned. */
export async function refusal(expected, secret, ...args) {
  const { code, stdout, stderr } = await runReader(secret, ...args);
  assert.match(stderr, new RegExp(`^error: .* \\[${expected}\\]\n$`));
  assert.deepEqual({ code, stdout }, { code: 1, stdout: "" });
  return stderr;
}

/** The arguments of `get` for a multimap's key. */
export const keyArgs = (key) => (typeof key === "string" ? ["--", key] : ["--hex", hex(key)]);

/** The line for an entry. */
export function entryLine([key, value]) {
  const member = (name, datum) => (datum instanceof Uint8Array ? { [`${name}Hex`]: hex(datum) } : { [name]: datum });
  return stringifyJson({ ...member("key", key), ...member("value", value) });
}

/** Entries' lines by key, because keys come in no fixed order and a key's records do. */
export function byKey(lines) {
  const keys = new Map();
  for (const line of lines) {
    const { key, keyHex } = JSON.parse(line);
    const name = JSON.stringify([key, keyHex]);
    keys.set(name, [...(keys.get(name) ?? []), line]);
  }
  return keys;
}
