import assert from "node:assert/strict";
import { mkdirSync, readdirSync, statSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { generateKey, s3Store, Veil } from "veil-wasm";
import { folderStore } from "veil-wasm/node";
import { needs, repoRoot, run, runVeil, startProcess, startServer, tempDir } from "../support/index.mjs";
import { CELL, fails, FRESH, LAYER, object, ranged, ROOT } from "./helpers.mjs";

const linux = { skip: process.platform !== "linux" && "needs Linux" };

/** Adds to the number in the root, one conditional write at a time. Children run its source. */
async function count(store, times) {
  for (let done = 0; done < times; ) {
    const found = await store.get("root.veil", { maxBytes: 100, fresh: true });
    const next = Buffer.from(String(Number(Buffer.from(found?.bytes ?? "0")) + 1));
    if ((await store.put("root.veil", next, { ifVersion: found?.version ?? null })).written) done++;
  }
}
const total = async (dir) => Number(Buffer.from((await folderStore(dir).get(ROOT, FRESH)).bytes));
const script = (source) => ["--input-type=module", "-e", `import { folderStore } from "veil-wasm/node"; ${source}`];
const node = (source, options) => run(process.execPath, script(source), { cwd: repoRoot, check: true, ...options });

test("a path and a file URL name the same store; other things are refused", () => {
  const dir = tempDir();
  assert.equal(folderStore(`${dir}/a/../b/`).id, folderStore(pathToFileURL(join(dir, "b"))).id);
  for (const path of ["", undefined, "a\0b", new URL("http://127.0.0.1/"), "s3://bucket/prefix", "https://files.example/db"]) {
    assert.throws(() => folderStore(path), { code: "BAD_INPUT" });
  }
});

test("racing processes lose no write", async () => {
  const dir = tempDir();
  await Promise.all([1, 2, 3].map(() => node(`await (${count})(folderStore(${JSON.stringify(dir)}), 25)`)));
  assert.equal(await total(dir), 75);
  assert.deepEqual(readdirSync(dir), [ROOT]);
});

test("racing with the server on one folder loses no write", async () => {
  const server = await startServer();
  const dir = join(server.dir, "veil/shared");
  await Promise.all([count(folderStore(dir), 40), count(s3Store(server.s3("shared")), 40)]);
  assert.equal(await total(dir), 80);
});

test("racing with the veil command on one database loses no row", async () => {
  const [dir, keyFile, key] = [tempDir(), join(tempDir(), "key"), generateKey()];
  writeFileSync(keyFile, key, { mode: 0o600 });
  const db = await Veil.createTable(folderStore(dir), [{ by: "node" }], { key, index: { by: "exact" } });
  const add = () => runVeil(["add", dir, "-", "--key-file", keyFile], { input: '{"by":"command"}\n', check: true });
  const race = { over: false, rows: 1 };
  const commands = Promise.all(Array.from({ length: 8 }, add)).finally(() => (race.over = true));
  for (; !race.over; race.rows++) await db.insertRows([{ by: "node" }]);
  await commands;
  await db.refresh();
  assert.deepEqual([(await db.find("by", "command")).length, (await db.find("by", "node")).length], [8, race.rows]);
});

test("a write waits for another program's flock, which ends when that is killed", linux, async () => {
  const dir = tempDir();
  const store = folderStore(dir);
  const holder = await startProcess((await needs("flock")).path, [dir, "sh", "-c", "echo held; sleep 600"], { ready: /held/ });
  await fails(store.put(ROOT, object(8), { ifVersion: null, signal: AbortSignal.timeout(300) }), "ABORTED");
  assert.deepEqual(readdirSync(dir), []);
  const write = store.put(ROOT, object(8), { ifVersion: null });
  await holder.stop("SIGKILL");
  assert.equal((await write).written, true);
});

test("without the flock command, writing needs singleWriter", linux, async () => {
  const attempt = (options) => `await folderStore(${JSON.stringify(tempDir())}, ${options})
    .put("root.veil", new Uint8Array(4), { ifVersion: null }).then((r) => console.log(r.written), (e) => console.log(e.code, e.message));`;
  const { stdout } = await node(attempt("{}") + attempt("{ singleWriter: true }"), { env: { PATH: tempDir() } });
  assert.match(stdout, /^UNSUPPORTED .*flock.*singleWriter.*\ntrue\n$/);
});

test("a writer that is killed leaves a whole object, and nothing else listed", async () => {
  const dir = tempDir();
  const source = `const store = folderStore(${JSON.stringify(dir)});
    for (let n = 1; n < 250; n++) { await store.put("root.veil", new Uint8Array(2 << 20).fill(n), {}); console.log("written"); }`;
  const writer = await startProcess(process.execPath, script(source), { cwd: repoRoot, ready: /(written\n){2}/ });
  await writer.stop("SIGKILL");
  const store = folderStore(dir);
  const { bytes, version } = await store.get(ROOT, FRESH);
  assert.ok(bytes.length === 2 << 20 && bytes[0] >= 2 && bytes.every((byte) => byte === bytes[0]));
  assert.deepEqual((await store.list({})).map(({ name }) => name), [ROOT]);
  assert.equal((await store.put(ROOT, object(8), { ifVersion: version })).written, true);
});

test("a write that does not fit is TOO_LARGE, and leaves the old object", linux, async () => {
  const dir = tempDir();
  await folderStore(dir).put(ROOT, object(8), {});
  const source = `await folderStore(${JSON.stringify(dir)}).put("root.veil", new Uint8Array(1 << 20), {}).catch((e) => console.log(e.code));`;
  const { stdout } = await run("sh", ["-c", 'ulimit -f 64; exec "$@"', "sh", process.execPath, ...script(source)], { cwd: repoRoot });
  assert.equal(stdout, "TOO_LARGE\n");
  assert.deepEqual((await folderStore(dir).get(ROOT, FRESH)).bytes, object(8));
  assert.deepEqual(readdirSync(dir), [ROOT]);
});

test("a file in place of the folder holds no database, and cannot be written", async () => {
  const file = join(tempDir(), "file");
  writeFileSync(file, "text");
  assert.equal(await folderStore(file).get(ROOT, FRESH), undefined);
  await fails(folderStore(file).put(ROOT, object(8), {}), "BAD_INPUT");
});

test("deleting clears emptied layers and old drafts, and listing follows no link", async () => {
  const [dir, outside] = [tempDir(), tempDir()];
  const store = folderStore(dir);
  await store.put(CELL, object(8), {});
  const [old, recent] = ["0", "1"].map((digit) => `.draft-${digit.repeat(36)}`);
  for (const name of [`${LAYER}/${old}`, old, recent]) writeFileSync(join(dir, name), "");
  for (const name of [`${LAYER}/${old}`, old]) utimesSync(join(dir, name), 0, 0);
  mkdirSync(join(outside, LAYER));
  writeFileSync(join(outside, CELL), "");
  symlinkSync(join(outside, LAYER), join(dir, "f".repeat(32)));
  assert.deepEqual((await store.list({})).map(({ name }) => name), [CELL]);
  await store.delete([CELL], {});
  assert.deepEqual(readdirSync(dir).sort(), [recent, "f".repeat(32)]);
});

test("thousands of reads at once stay within a low limit on open files", linux, async () => {
  const dir = tempDir();
  await folderStore(dir).put(CELL, object(8), {});
  const source = `const store = folderStore(${JSON.stringify(dir)});
    const reads = Array.from({ length: 3000 }, () => store.get("${CELL}", ${JSON.stringify(ranged(0, 4))}));
    console.log((await Promise.all(reads)).length);`;
  const { stdout, stderr } = await run("sh", ["-c", 'ulimit -n 128; exec "$@"', "sh", process.execPath, ...script(source)], { cwd: repoRoot });
  assert.equal(stdout, "3000\n", stderr);
});

test("each version of a file is dated later than the last, as ETags depend on it", async () => {
  const dir = tempDir();
  const store = folderStore(dir);
  await store.put(ROOT, object(8, 0), {});
  utimesSync(join(dir, ROOT), new Date(), new Date(Date.now() + 60_000));
  for (const seed of [1, 2, 3]) {
    const before = statSync(join(dir, ROOT)).mtimeMs;
    await store.put(ROOT, object(8, seed), {});
    assert.ok(statSync(join(dir, ROOT)).mtimeMs > before);
  }
});
