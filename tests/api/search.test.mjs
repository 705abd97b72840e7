// Searching a real table, with its rows on the device and on the host.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { before, describe, test } from "node:test";
import { generateKey, memoryStore, Veil } from "veil-wasm";
import * as reader from "veil-wasm/reader";
import { dataset } from "../support/index.mjs";
import { faultsOf, MATCHING, pagesOf, PLACES, rowsOf } from "./searching.mjs";

const key = generateKey();
const file = readFileSync(dataset("movies.json"));
const movies = JSON.parse(file);
const options = { search: ["Title", "Director"], sort: { "Release Date": "date", "IMDB Rating": "number", Distributor: "text" } };

const wordsOf = (movie) => `${movie.Title ?? ""} ${movie.Director ?? ""}`.toLowerCase().split(/[^\p{L}\p{N}]+/u);
const hasWordFrom = (start) => (movie) => wordsOf(movie).some((word) => word.startsWith(start));
const released = (movie) => Date.parse(`${movie["Release Date"]} UTC`);
const ascending = (numbers) => numbers.toSorted((one, other) => one - other);

for (const placeRows of PLACES) {
  describe(`with placeRows ${placeRows}`, () => {
    const store = memoryStore();
    const received = [];
    let db;
    before(async () => {
      await Veil.createTable(store, file, { key, ...options, placeRows });
      const get = async (name, read) => {
        const object = await store.get(name, read);
        received.push(object.bytes.length);
        return object;
      };
      db = await Veil.open({ get }, { key, cache: false });
    });

    /** Pages to the end, and compares with a plain scan. Returns the rows. */
    async function assertFinds(query, isMatch) {
      const pages = await pagesOf(db, query);
      const ids = pages.flatMap((page) => page.ids);
      const rows = pages.flatMap((page) => page.rows);
      const expected = [...movies.keys()].filter((id) => isMatch(movies[id]));
      assert.ok(expected.length > 0);
      assert.deepEqual(ascending(ids), expected);
      assert.deepEqual(rows, ids.map((id) => movies[id]));
      assert.ok(pages.every(({ atMost }) => atMost >= expected.length));
      return rows;
    }

    test("stats and the plan say how it is searched", async () => {
      const sort = [["Release Date", "date"], ["IMDB Rating", "number"], ["Distributor", "text"]].map(([column, kind]) => ({ column, kind }));
      for (const figures of [db.stats(), await Veil.plan(file, { ...options, placeRows })])
        assert.deepEqual([figures.placeRows, figures.search, figures.sort, figures.indexes, figures.records], [placeRows, options.search, sort, [], movies.length]);
    });

    test("words match by their beginnings, in any searched column", async () => {
      await assertFinds({ text: "SPIELB" }, hasWordFrom("spielb"));
      await assertFinds({ text: "the" }, hasWordFrom("the"));
      await assertFinds({ text: "indiana spiel" }, (movie) => hasWordFrom("indiana")(movie) && hasWordFrom("spiel")(movie));
      assert.deepEqual(await db.search("qqqq"), { rows: [], ids: [], next: undefined, atMost: 0 });
    });

    test("where takes values and bounds of every type", async () => {
      const [from, to] = [new Date("1999-03-31"), new Date("2001-01-01")];
      await assertFinds({ where: { "Release Date": { gte: from, lt: "2001-01-01" } } }, (movie) => released(movie) >= from && released(movie) < to);
      await assertFinds({ where: { "IMDB Rating": { gt: 8.5, lte: 9n, lt: undefined } } }, ({ "IMDB Rating": rating }) => rating > 8.5 && rating <= 9);
      await assertFinds({ where: { Distributor: { startsWith: "walt" }, "MPAA Rating": "g" } }, (movie) => movie.Distributor?.startsWith("Walt") && movie["MPAA Rating"] === "G");
      await assertFinds({ text: "love", where: { Director: null, Source: undefined } }, (movie) => hasWordFrom("love")(movie) && movie.Director === null);
    });

    test("orderBy goes both ways, and an empty query browses in file order", async () => {
      for (const descending of [false, true]) {
        const rows = await assertFinds({ where: { "IMDB Rating": { gte: 7 } }, orderBy: "IMDB Rating", descending }, (movie) => movie["IMDB Rating"] >= 7);
        const ratings = rows.map((row) => row["IMDB Rating"]);
        assert.deepEqual(descending ? ratings.toReversed() : ratings, ascending(ratings));
      }
      assert.deepEqual(await rowsOf(db, {}), movies);
      assert.deepEqual((await db.search()).ids, (await db.search("")).ids);
    });

    test("every search has the same traffic, which is none if the rows are local", async () => {
      const trafficOf = async (query) => {
        received.length = 0;
        await db.search(query);
        return [received.length, received.reduce((sum, bytes) => sum + bytes, 0)];
      };
      const { lookupRequests, lookupBytes } = db.stats();
      const one = placeRows === "host" ? [lookupRequests, lookupBytes] : [0, 0];
      const { next } = await db.search({});
      assert.equal(next === undefined, placeRows === "local");
      for (const query of ["the", "spielberg", "qqqq", {}, { after: next }, { where: { "IMDB Rating": { gt: 99 } } }]) assert.deepEqual(await trafficOf(query), one);
      assert.deepEqual(await trafficOf({ text: "qqqq", pages: 3 }), one.map((amount) => 3 * amount));
    });

    test("the reader gives the same pages", async () => {
      await reader.init(readFileSync(new URL(import.meta.resolve("veil-wasm/veil-reader.wasm"))));
      const read = await reader.Veil.open(store, { key });
      for (const query of [{ text: "lové" }, { where: { "Release Date": { gte: "2009-01-01" } }, orderBy: "Release Date", descending: true }]) {
        const rows = await rowsOf(read, query);
        assert.ok(rows.length > 0);
        assert.deepEqual(rows, await rowsOf(db, query));
      }
    });

    test("a bad query is refused by its cause", async () => {
      const refused = (query, message) => assert.rejects(db.search(query), { name: "VeilError", code: "BAD_INPUT", message });
      await refused({ where: { Titel: "x" } }, /Titel/);
      await refused({ orderBy: "Titel" }, /Titel/);
      await refused({ where: { "IMDB Rating": { $gt: 1 } } }, /"\$gt"; did you mean "gt"/);
      await refused({ wher: { Title: "x" } }, /did you mean "where"/);
      await refused({ where: { "Release Date": { gte: "soon" } } }, /date/);
      for (const value of [[1], NaN, new Date(NaN), { gt: {} }]) await refused({ where: { Title: value } }, /cannot compare "Title"/);
      await refused({ where: "Title" }, /where must be an object/);
      await refused({ after: "nonsense" }, /cursor/);
      await refused({ pages: 0 }, /pages/);
      await refused({ pages: 2 ** 32 + 1 }, /pages/);
      await refused(7, /a text or an object/);
      await assert.rejects(db.search("x", { signal: AbortSignal.abort() }), { code: "ABORTED" });
    });

    test("rows and files are inserted without an index, and are found at once and after upkeep", async () => {
      const table = await Veil.createTable(memoryStore(), [{ name: "Ann Lee", member: true }], { key, search: ["name"], placeRows });
      await table.insertRows([{ name: "Bo Lee", member: false }]);
      await table.insertRows(new Blob(["name,member\nCy Leeds,true\n"]));
      for (const upkeep of ["refresh", "flush", "rebuild"]) {
        await table[upkeep]();
        assert.deepEqual(ascending((await table.search("lee")).ids), [0, 1, 2]);
        assert.deepEqual((await table.search({ where: { member: true } })).ids, [0, 2]);
      }
    });

    test("a table may have an index too, and its deleted rows vanish from searches", async () => {
      const rows = [{ id: 1, name: "Ann Lee" }, { id: 2, name: "Bo Lee" }];
      const table = await Veil.createTable(memoryStore(), rows, { key, index: { id: "exact" }, search: true, placeRows });
      await table.deleteRows("id", 1);
      assert.deepEqual([(await table.search("lee")).rows, await table.find("id", 2)], [[rows[1]], [rows[1]]]);
    });

    test("every case of matching holds", async () => {
      const faults = [];
      for (const given of MATCHING) {
        const table = await Veil.createTable(memoryStore(), given.bytes, { key, search: [given.search], placeRows });
        const rows = await rowsOf(table, { text: given.text });
        faults.push(...faultsOf(given, rows.map(({ id }) => id)));
      }
      assert.deepEqual(faults, []);
    });
  });
}

test("a cursor fits its query however where is ordered, and no other query", async () => {
  const db = await Veil.createTable(memoryStore(), file, { key, placeRows: "host" });
  const { next } = await db.search({ where: { "MPAA Rating": "R", Title: { gte: "a", lt: "z" } } });
  const second = await db.search({ where: { Title: { lt: "z", gte: "a" }, "MPAA Rating": "R" }, after: next });
  assert.ok(second.rows.length > 0);
  await assert.rejects(db.search({ after: next }), { code: "BAD_INPUT", message: /another search/ });
});

test("a small table is local by default, and one made with index alone has no search", async () => {
  assert.equal((await Veil.plan(file, { search: true })).placeRows, "local");
  const db = await Veil.createTable(memoryStore(), [{ a: "x" }], { key, index: { a: "exact" } });
  assert.deepEqual([db.stats().placeRows, db.stats().search, db.stats().sort], [undefined, [], []]);
  await assert.rejects(db.search("x"), { code: "BAD_INPUT", message: /without columns to search/ });
});

test("wrong options of a table are refused by their cause", async () => {
  const refused = (given, message) => assert.rejects(Veil.createTable(memoryStore(), [{ a: "x" }], { key, ...given }), { code: "BAD_INPUT", message });
  for (const none of [{}, { search: [], sort: {}, index: {} }, { search: false }]) await refused(none, /index .*search, sort or placeRows/);
  await refused({ search: "a" }, /search must be true or a list/);
  await refused({ search: ["b"] }, /"b"/);
  await refused({ sort: ["a"] }, /sort must give each column its type/);
  await refused({ sort: { a: "integer" } }, /"integer" is no type/);
  await refused({ placeRows: "cloud" }, /"local" or on the "host"/);
});
