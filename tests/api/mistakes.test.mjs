// What a caller is told of a mistake.
import assert from "node:assert/strict";
import { test } from "node:test";
import { generateKey, httpStore, memoryStore, s3Store, Veil } from "veil-wasm";
import { folderStore } from "veil-wasm/node";
import { repoRoot, run, tempDir } from "../support/index.mjs";

const key = generateKey();
const ROWS = [{ kind: "cat", name: "Tom" }, { kind: "cat", name: "Felix" }];
const index = { kind: "exact" };

/** A table and a multimap, whose warnings and changes to their stores are recorded. */
async function recorded() {
  const warnings = [];
  const changes = [];
  const options = { key, onWarning: (message) => warnings.push(message) };
  const recordingStore = () => {
    const inner = memoryStore();
    const recording = (verb) => (name, ...rest) => {
      changes.push(`${verb} ${name}`);
      return inner[verb](name, ...rest);
    };
    return { ...inner, put: recording("put"), delete: recording("delete") };
  };
  const store = recordingStore();
  const table = await Veil.createTable(store, ROWS, { ...options, index });
  const map = await Veil.create(recordingStore(), [["k", 1], ["k", 2]], options);
  changes.length = 0;
  return { table, map, store, options, warnings, changes };
}

test("a call that deletes refuses an unknown option, and changes nothing", async () => {
  const { table, map, store, options, changes } = await recorded();
  const refusals = [
    [() => table.deleteRows("kind", "cat", { wher: { name: "Tom" } }), "wher", /did you mean "where"/],
    [() => table.deleteRows("kind", "cat", { name: "Tom" }), "name", /it takes where/],
    [() => table.deleteRows("kind", "cat", "Tom"), undefined, /must be an object/],
    [() => table.batch([{ op: "deleteRows", column: "kind", value: "cat", Where: { name: "Tom" } }]), "Where", /"where"/],
    [() => table.batch([{ op: "deleteRows", column: "kind", value: "cat" }], { where: { name: "Tom" } }), "where", /batch/],
    [() => map.batch([{ op: "add", key: "k", value: 3 }, { op: "remove", key: "k", values: [1] }]), "values", /"value"/],
    [() => map.remove("k", 1, { singal: null }), "singal", /"signal"/],
    [() => map.set("k", [], { append: true }), "append", /set has no option/],
    [() => map.gc({ grace: 1e9 }), "grace", /"graceSeconds"/],
    [() => map.rekey({ secret: [{ key }], dropOthers: true }), "secret", /"secrets"/],
    [() => map.removeSecret({ key }, { dryRun: true }), "dryRun", /removeSecret/],
    [() => map.removeSecret({ key, passprase: "p" }), "passprase", /"passphrase"/],
    [() => Veil.create(store, [], { ...options, overwrite: true, fanOut: 2 }), "fanOut", /"fanout"/],
    [() => Veil.createTable(store, ROWS, { ...options, index, overwrite: true, overlap: { degree: 1, byte: 9 } }), "byte", /"bytes"/],
  ];
  for (const [call, option, message] of refusals) await assert.rejects(call(), { code: "BAD_INPUT", inDoubt: false, option, message });
  assert.deepEqual(changes, []);
  assert.deepEqual([await table.find("kind", "cat"), await map.get("k")], [ROWS, [1, 2]]);
});

test("any other call warns once, and goes on", async () => {
  const { table, map, store, options, warnings } = await recorded();
  const calls = [
    [() => Veil.open(store, { ...options, acceptRolback: true }), /open has no option "acceptRolback"; did you mean "acceptRollback"\?/],
    [() => Veil.create(memoryStore(), [], { ...options, maintainance: "manual" }), /"maintenance"/],
    [() => Veil.create(memoryStore(), [], { ...options, index }), /index has no effect on create/],
    [() => Veil.plan(ROWS, { ...options, index, maxLookupSize: 9 }), /"maxLookupBytes"/],
    [() => Veil.preview(ROWS, { ...options, row: 1 }), /"rows"/],
    [() => table.find("kind", "cat", { where: { name: "Tom" } }), /find has no option "where"/],
    [() => table.insertRows([], { delimeter: ";" }), /"delimiter"/],
    [() => table.rebuild({ layuot: "packed" }), /"layout"/],
    [() => Promise.all([1, 2].map(() => map.get("k", { abortSignal: null }))), /"signal"/],
    [() => map.entries({ onprogress: null }).next(), /"onProgress"/],
    [() => map.batch([{ op: "add", key: "k", value: 3, note: "private" }]), /"note"; it takes op, key, value$/],
    [() => map.rekey({ passphrase: "private" }), /^passphrase has no effect on rekey$/],
  ];
  for (const [call, message] of calls) {
    await call();
    assert.equal(warnings.length, 1, `${call}: ${warnings}`);
    assert.match(warnings.pop(), message);
  }
  assert.deepEqual(await map.get("k"), [1, 2, 3]);
});

test("one object of options serves every call, with no warning", async () => {
  const { store, options, warnings } = await recorded();
  const shared = { ...options, index, overwrite: true, acceptRollback: false, qa: 2, header: true, maintenance: "manual", unset: undefined };
  await Veil.plan(ROWS, shared);
  await Veil.createTable(store, ROWS, shared);
  const db = await Veil.open(store, shared);
  await db.deleteRows("kind", "cat", { ...shared, where: { name: "Tom" } });
  await db.rebuild(shared);
  await db.gc(shared);
  assert.deepEqual([await db.find("kind", "cat", shared), warnings], [[ROWS[1]], []]);
});

test("a store warns of an unknown option on the console, without its value", (t) => {
  const warn = t.mock.method(console, "warn", () => undefined);
  const url = "http://127.0.0.1/veil/unused";
  httpStore(url, { header: { authorization: "private" }, retries: 1 });
  s3Store({ url, accessKeyId: "a", secretAccessKey: "b", sesionToken: "private" });
  folderStore(tempDir(), { singlewriter: true });
  assert.deepEqual(warn.mock.calls.map((call) => call.arguments[0]), [
    'Veil: httpStore has no option "header"; did you mean "headers"?',
    'Veil: s3Store has no option "sesionToken"; did you mean "sessionToken"?',
    'Veil: folderStore has no option "singlewriter"; did you mean "singleWriter"?',
  ]);
});

test("an error names the option at fault, or the one that would settle the matter", async () => {
  const { store, options } = await recorded();
  await assert.rejects(Veil.create(store, [], options), { code: "EXISTS", option: "overwrite" });
  await assert.rejects(Veil.plan(Buffer.from("a,b\n1,2\n1,2,3\n"), { index: { a: "exact" } }), { option: "ragged" });
  await assert.rejects(Veil.plan([], { fanout: "4" }), { option: "fanout" });
  await assert.rejects(Veil.open(memoryStore(), options), { code: "NOT_FOUND", option: undefined });
  const huge = { size: 2 ** 32, stream: () => assert.fail("it was read") };
  await assert.rejects(Veil.createTable(memoryStore(), huge, { key, index }), { option: "memory", inDoubt: false, message: /`veil` command line/ });
});

test("an uncaught error in Node prints a few lines, not the package's source", async () => {
  for (const call of ["Veil.open(memoryStore(), { key: generateKey() })", "Veil.open(memoryStore(), {})", 'httpStore("ftp://host")']) {
    const input = `import { generateKey, httpStore, memoryStore, Veil } from "veil-wasm"; await ${call};`;
    const { code, stderr } = await run(process.execPath, ["--input-type=module"], { cwd: repoRoot, input });
    assert.equal(code, 1);
    assert.match(stderr, /VeilError[^]*code: '(NOT_FOUND|BAD_INPUT)'/);
    assert.ok(stderr.length < 2000, stderr);
  }
});
