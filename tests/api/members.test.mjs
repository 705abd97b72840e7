// Members and passphrases, through the package. veil-core's own tests hold the hostile host.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { build } from "esbuild";
import { generateKey, generatePassphrase, memoryStore, s3Store, Veil } from "veil-wasm";
import { dataset, repoRoot, startProxy, startServer } from "../support/index.mjs";

const newKey = () => ({ key: generateKey() });

test("a member is removed from a real table without the others' secrets", async (t) => {
  const server = await startServer();
  const proxy = await startProxy(server.url);
  t.after(() => Promise.all([proxy.stop(), server.stop()]));
  const store = () => s3Store(server.s3("airports", proxy.url));
  const secrets = { ann: newKey(), "Bo Ødegård": { passphrase: generatePassphrase() }, cy: newKey() };
  const ann = await Veil.createTable(store(), readFileSync(dataset("airports.csv")), { ...secrets.ann, index: { iata: "exact" }, search: ["name"] });
  for (const [name, secret] of Object.entries(secrets)) await ann.addMember(name, secret);
  const [bo, cy, remover] = await Promise.all(["Bo Ødegård", "cy", "ann"].map((name) => Veil.open(store(), secrets[name])));
  assert.deepEqual(await cy.members(), [{ name: "ann", kind: "key" }, { name: "Bo Ødegård", kind: "passphrase" }, { name: "cy", kind: "key" }]);
  assert.deepEqual(await Promise.all([ann, bo, cy].map((handle) => handle.ownName())), Object.keys(secrets));

  await remover.removeMember("cy");
  const written = [];
  proxy.intercept = (entry, forward) => (entry.method === "PUT" && entry.path.endsWith("root.veil") && written.push(entry), forward());
  await assert.rejects(cy.insertRows([{ iata: "CY" }]), { code: "WRONG_SECRET", inDoubt: false });
  await assert.rejects(cy.refresh(), { code: "WRONG_SECRET" });
  await assert.rejects(Veil.open(store(), secrets.cy), { code: "WRONG_SECRET" });
  await bo.insertRows([{ iata: "BO", name: "Bodø" }]);
  assert.equal(written.length, 1, "no attempt was made on the old root");

  await ann.refresh();
  assert.deepEqual((await ann.members()).map(({ name }) => name), ["ann", "Bo Ødegård"]);
  assert.deepEqual((await ann.search("bodo")).rows, [{ iata: "BO", name: "Bodø" }]);
  assert.equal((await ann.find("iata", "SEA"))[0].city, "Seattle");
});

test("mistakes are named, and change nothing", async () => {
  const db = await Veil.create(memoryStore(), [], newKey());
  const mistakes = [
    [() => db.addMember(newKey()), /name of a member must be a string/],
    [() => db.addMember("ann"), /either a passphrase or a key/],
    [() => db.addMember("\ud800", newKey()), /surrogate/],
    [() => db.addMember("", newKey()), /cannot be empty/],
    [() => db.removeMember(), /must be a string/],
    [() => db.removeMember("secret-1"), /last member/],
    [() => db.removeMember("secret-1", { dropOther: true }), /did you mean "dropOthers"/],
    [() => Veil.open(memoryStore(), { ...newKey(), remembered: true }), /either a secret or remembered/],
    [() => db.remember({ second: 5 }), /did you mean "seconds"/],
    ...[0, -1, NaN, Infinity, "5"].map((seconds) => [() => db.remember({ seconds }), /^seconds must be/]),
  ];
  for (const [call, message] of mistakes) await assert.rejects(call, { code: "BAD_INPUT", message });
  await assert.rejects(db.remember(), { code: "UNSUPPORTED" });
  assert.equal(db.stats().commit, 1);
});

test("setting a weak passphrase warns without quoting it, and opening with one does not", async () => {
  const [store, warnings] = [memoryStore(), []];
  const options = { passphrase: "hunter2", onWarning: (message) => warnings.push(message) };
  await Veil.create(store, [], options);
  const db = await Veil.open(store, options);
  await db.addMember("ann", { passphrase: generatePassphrase() });
  assert.equal(warnings.length, 1);
  await db.addMember("bo", { passphrase: "hunter3" });
  await db.addSecret({ passphrase: "hunter4" });
  assert.equal(warnings.length, 3);
  assert.ok(warnings.every((message) => /passphrase is weak/.test(message) && !message.includes("hunter")));
  assert.deepEqual(await Promise.all([{ passphrase: "hunter2" }, { passphrase: generatePassphrase() }, newKey()].map(Veil.isWeak)), [true, false, false]);
});

test("generated passphrases are seven words, drawn from all of 2,048", () => {
  const passphrases = Array.from({ length: 10_000 }, generatePassphrase);
  assert.ok(passphrases.every((passphrase) => /^[a-z]{3,8}(-[a-z]{3,8}){6}$/.test(passphrase)));
  assert.equal(new Set(passphrases).size, passphrases.length);
  // The odds that 70,000 fair draws miss a word are about 3 in 10^12.
  assert.equal(new Set(passphrases.flatMap((passphrase) => passphrase.split("-"))).size, 2048);
});

test("the word list is only in bundles that use it", async () => {
  const hasWords = async (contents) => {
    const { outputFiles } = await build({ stdin: { contents, resolveDir: repoRoot }, bundle: true, format: "esm", write: false });
    return outputFiles[0].text.includes("squirrel");
  };
  const programs = ['export { generatePassphrase } from "veil-wasm/slim"', 'export { Veil } from "veil-wasm/slim"', 'export * from "veil-wasm/reader"'];
  assert.deepEqual(await Promise.all(programs.map(hasWords)), [true, false, false]);
});
