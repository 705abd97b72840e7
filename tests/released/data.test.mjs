// Release 1.0.0 and today's code take turns on one database. The release makes it, so it is in format 1.
import assert from "node:assert/strict";
import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Veil, generateKey } from "veil-wasm";
import { folderStore } from "veil-wasm/node";
import { cliPath, releasedCli, repoRoot, runVeil, tempDir } from "../support/index.mjs";

const { path: releasedPath, skip } = await releasedCli();

const toLines = (items) => items.map((item) => `${JSON.stringify(item)}\n`).join("");
const fromLines = (text) => text.split("\n").filter(Boolean).map((line) => JSON.parse(line));

function keyFile(key) {
  const path = join(tempDir(), "key");
  writeFileSync(path, key);
  return path;
}

/** One build of `veil` as a device that remembers what it has seen, in `state`. */
function commandClient(program, place, state) {
  async function veil(command, args = [], input = undefined) {
    const all = [...command.split(" "), place.folder, ...args, "--key-file", keyFile(place.key)];
    const { stdout } = await runVeil(all, { program, input, env: { VEIL_STATE_DIR: state }, check: true });
    return stdout;
  }
  const by = (column) => (column ? ["--by", column] : []);
  return {
    add: (items) => veil("add", ["-", "--format", "jsonl"], toLines(items)),
    remove: (query, column) => veil("remove", [query, ...by(column)]),
    find: async (query, column) => fromLines(await veil("get", [query, ...by(column)])),
    all: async () => fromLines(await veil("export")),
    verify: () => veil("verify"),
    flush: () => veil("flush"),
    rebuild: (layout) => veil("rebuild", ["--layout", layout]),
    addKey: (key) => veil("secret add", ["--other-key-file", keyFile(key)]),
    rekey: () => veil("rekey", ["--drop-others"]),
    gc: () => veil("gc", ["--grace", "0"]),
  };
}

/** The same calls through today's npm package. */
function packageClient(place) {
  async function using(call) {
    const db = await Veil.open(folderStore(place.folder), { key: place.key });
    return call(db).finally(() => db.close());
  }
  const isTable = (db) => db.stats().indexes.length > 0;
  const toChange = (entry) => ({ op: "add", ...entry });
  const get = async (db, key) => (await db.get(key)).map((value) => ({ key, value }));
  async function all(db) {
    const items = [];
    for await (const item of db.entries()) items.push(isTable(db) ? item : { key: item[0], value: item[1] });
    return items;
  }
  return {
    add: (items) => using((db) => (isTable(db) ? db.insertRows(items) : db.batch(items.map(toChange)))),
    remove: (query, column) => using((db) => (column ? db.deleteRows(column, query) : db.remove(query))),
    find: (query, column) => using((db) => (column ? db.find(column, query) : get(db, query))),
    all: () => using(all),
    verify: () => using((db) => db.verify()),
    flush: () => using((db) => db.flush()),
    rebuild: (layout) => using((db) => db.rebuild({ layout })),
    addKey: (key) => using((db) => db.addSecret({ key })),
    rekey: () => using((db) => db.rekey({ dropOthers: true })),
    gc: () => using((db) => db.gc({ graceSeconds: 0 })),
    using,
  };
}

const table = {
  item: (number) => ({
    id: `${number}`,
    city: `Zürich ${number % 3}`,
    name: `Ann${number} Lee${number % 4}`,
    mail: `m${number % 5}x${number}@example.org`,
    size: number,
  }),
  ordered: (rows) => rows,
  /** Each is a query, its column, and the test that its results pass. */
  searchesFor: (row) => [
    [row.id, "id", ({ id }) => id === row.id],
    [row.city.toUpperCase(), "city", ({ city }) => city === row.city],
    [row.name.slice(-4), "name", ({ name }) => name.endsWith(row.name.slice(-4))],
    [row.mail.slice(0, 3), "mail", ({ mail }) => mail.startsWith(row.mail.slice(0, 3))],
  ],
  async create(place, rows) {
    const indexes = ["id", "city:text", "name:words", "mail:prefix"].flatMap((index) => ["--index", index]);
    const args = ["build", "-", place.folder, ...indexes, "--key-file", keyFile(place.key)];
    await runVeil(args, { program: releasedPath, input: toLines(rows), check: true });
  },
  /** What only the package can write. Returns what is left of `rows`. */
  async removeOne(db, rows) {
    const { city, size } = rows.at(-1);
    await db.deleteRows("city", city, { where: { size } });
    return rows.slice(0, -1);
  },
};

const multimap = {
  item: (number) => ({ key: `clé ${number % 20}`, value: { number } }),
  ordered: (entries) => entries.toSorted((a, b) => Buffer.compare(Buffer.from(a.key), Buffer.from(b.key))),
  searchesFor: (entry) => [[entry.key, undefined, ({ key }) => key === entry.key]],
  /** No `veil` makes a multimap, so the release empties one of its frozen ones. */
  async create(place, entries) {
    const fixtures = join(repoRoot, "fixtures/v1");
    cpSync(join(fixtures, "packed"), place.folder, { recursive: true });
    const manifest = JSON.parse(readFileSync(join(fixtures, "manifest.json"), "utf8"));
    place.key = manifest.find(({ name }) => name === "packed").secrets[0].key;
    const released = commandClient(releasedPath, place, tempDir());
    const frozen = await released.all();
    const remove = (flags, keys) => {
      const args = ["remove", place.folder, "--key-file", keyFile(place.key), ...flags, "--", ...keys];
      return runVeil(args, { program: releasedPath, check: true });
    };
    await remove(["--hex"], frozen.flatMap((entry) => entry.keyHex ?? []));
    await remove([], frozen.flatMap((entry) => entry.key ?? []));
    await released.add(entries);
    await released.rebuild("files");
  },
  async removeOne(db, entries) {
    const { key, value } = entries.at(-1);
    await db.remove(key, value);
    return entries.slice(0, -1);
  },
};

for (const [name, kind] of Object.entries({ table, multimap })) {
  test(`release 1.0.0 and today's code share a ${name}`, { skip }, async () => {
    const place = { folder: join(tempDir(), "db"), key: generateKey() };
    // One state folder, as on a machine that has both builds.
    const state = tempDir();
    const clients = {
      "1.0.0": commandClient(releasedPath, place, state),
      "today's veil": commandClient(cliPath(), place, state),
      "today's package": packageClient(place),
    };
    let made = 0;
    const newItems = (count) => Array.from({ length: count }, () => kind.item(made++));
    let expected = newItems(60);
    let turn = 0;
    await kind.create(place, expected);

    async function check(step) {
      const searches = kind.searchesFor(expected.at(-1));
      const [query, column, matches] = searches[turn++ % searches.length];
      for (const [reader, client] of Object.entries(clients)) {
        const message = `${reader} reads after ${step}`;
        assert.deepEqual(await client.all(), kind.ordered(expected), message);
        assert.deepEqual(await client.find(query, column), expected.filter(matches), message);
        await client.verify();
      }
    }

    async function write(client) {
      const searches = kind.searchesFor(expected[0]);
      const [query, column, matches] = searches[turn++ % searches.length];
      const added = newItems(12);
      await client.remove(query, column);
      await client.add(added);
      expected = [...expected.filter((item) => !matches(item)), ...added];
      if (client.using) expected = await client.using((db) => kind.removeOne(db, expected));
    }

    const upkeep = {
      flush: (client) => client.flush(),
      rebuild: (client) => client.rebuild(turn % 2 ? "packed" : "files"),
      async rekey(client) {
        const key = generateKey();
        await client.addKey(key);
        place.key = key;
        await client.rekey();
      },
      gc: (client) => client.gc(),
    };
    for (const [keeper, client] of Object.entries(clients).reverse()) {
      for (const [step, perform] of Object.entries(upkeep)) {
        for (const writer of Object.values(clients)) await write(writer);
        await check(`the writes before a ${step} by ${keeper}`);
        await perform(client);
        await check(`a ${step} by ${keeper}`);
      }
    }
  });
}
