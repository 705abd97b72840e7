// The frozen databases of version 1, in the Wasm and in the Python reader.
import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Veil, stringifyJson } from "veil-wasm";
import { folderStore } from "veil-wasm/node";
import { tempDir } from "../support/index.mjs";
import { MANIFEST, frozenFiles, frozenLines, frozenPath, frozenText } from "./frozen.mjs";
import { byKey, entryLine, read, refusal, skip } from "./reader.mjs";

const SUM_OF_SUMS = "ae62ca5233b9dc6d27bceefbab611bdc3e889c25396af8c572171afa43dfd950";
const sha256 = (data) => createHash("sha256").update(data).digest("hex");

function copyOf(name) {
  const dir = tempDir();
  cpSync(frozenPath(name), dir, { recursive: true });
  return dir;
}

async function exported(db) {
  const lines = [];
  for await (const item of db.entries()) lines.push(Array.isArray(item) ? entryLine(item) : stringifyJson(item));
  return lines;
}

test("no fixture has been changed, added or removed", () => {
  const files = frozenFiles(".").filter((name) => !["README.md", "SHA256SUMS"].includes(name));
  assert.equal(files.map((name) => `${sha256(readFileSync(frozenPath(name)))}  ${name}\n`).join(""), frozenText("SHA256SUMS"));
  assert.equal(sha256(frozenText("SHA256SUMS")), SUM_OF_SUMS);
});

for (const { name, secrets, refused, stats, hasStash, searches } of MANIFEST) {
  const lines = frozenLines(name);
  const isTable = searches.length > 0;
  const keys = isTable ? [] : [...byKey(lines).values()];

  test(`${name} opens in the Wasm, and takes a write, a flush and a rebuild`, async () => {
    const store = folderStore(copyOf(name));
    for (const secret of refused) await assert.rejects(Veil.open(store, secret), { code: "WRONG_SECRET" });
    for (const secret of secrets) assert.deepEqual(await exported(await Veil.open(store, secret)), lines);
    const db = await Veil.open(store, { ...secrets[0], maintenance: "manual" });
    assert.deepEqual(db.stats(), { ...db.stats(), ...stats });
    assert.equal(db.stats().stashBytes > 0, hasStash);
    await db.verify();

    for (const entries of keys) {
      const { key = Buffer.from(JSON.parse(entries[0]).keyHex, "hex") } = JSON.parse(entries[0]);
      assert.deepEqual((await db.get(key)).map((value) => entryLine([key, value])), entries);
    }
    for (const { column, search, lines: found } of searches) {
      assert.deepEqual((await db.find(column, search)).map((row) => stringifyJson(row)), found.map((line) => lines[line]));
    }

    await (isTable ? db.insertRows([{ id: "~" }]) : db.add("~", 1));
    for (const step of ["flush", "rebuild"]) {
      await db[step]();
      assert.deepEqual(await exported(await Veil.open(store, secrets[0])), [...lines, isTable ? '{"id":"~"}' : '{"key":"~","value":1}']);
    }
  });

  async function assertPythonReads(dir) {
    for (const secret of refused) await refusal("WRONG_SECRET", secret, "export", dir);
    for (const secret of secrets) assert.deepEqual(await read(secret, "export", dir), lines);
    if (!isTable) assert.deepEqual(await read(secrets[0], "get", dir, "large"), lines.filter((line) => JSON.parse(line).key === "large"));
    for (const { column, search, lines: found } of searches) {
      assert.deepEqual(await read(secrets[0], "get", dir, search, "--by", column), found.map((line) => lines[line]));
    }
  }

  test(`${name} opens in the Python reader`, { skip }, () => assertPythonReads(frozenPath(name)));

  test(`${name} opens in the Python reader after an upgrade`, { skip }, async () => {
    const dir = copyOf(name);
    const db = await Veil.open(folderStore(dir), secrets[0]);
    await db.upgrade();
    await db.gc({ graceSeconds: 0 });
    assert.equal(db.stats().formatVersion, 2);
    await assertPythonReads(dir);
  });
}

test("a newer version is refused with advice to upgrade, and is not replaced", async (t) => {
  const [{ name, secrets }] = MANIFEST;
  const dir = copyOf(name);
  // Nothing after the version can be relied on.
  const root = Buffer.from("VEILr\0\0\x03 anything");
  writeFileSync(join(dir, "root.veil"), root);
  await assert.rejects(Veil.open(folderStore(dir), secrets[0]), { code: "UNSUPPORTED", message: /version 3.*upgrade/ });
  await assert.rejects(Veil.create(folderStore(dir), [], secrets[0]), { code: /^(EXISTS|UNSUPPORTED)$/ });
  assert.deepEqual(readFileSync(join(dir, "root.veil")), root);
  await t.test("by the Python reader too", { skip }, async () => {
    assert.match(await refusal("UNSUPPORTED", secrets[0], "export", dir), /version 3.*upgrade/);
  });
});
