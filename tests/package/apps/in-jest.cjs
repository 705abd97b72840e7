// Run by Jest, in each of its environments, with no settings.
const { Veil, VeilError, generateKey, httpStore, memoryStore } = require("veil-wasm");

const key = generateKey();
const CSV = "name,city\nJosé García,Oslo\nAnn Lee,Rome\n";

test("a table is made, searched and changed", async () => {
  const store = memoryStore();
  const passphrase = "seven quiet lanterns under the harbour wall";
  const db = await Veil.createTable(store, Buffer.from(CSV), { passphrase, search: ["name"], onProgress() {} });
  const listener = jest.fn();
  db.watch(listener);
  await db.insertRows([{ name: "Josefa", tags: ["new"] }]);
  await db.rebuild();
  const { rows } = await db.search("jose");
  expect(rows).toStrictEqual([{ name: "José García", city: "Oslo" }, { name: "Josefa", tags: ["new"] }]);
  expect(listener).toHaveBeenCalledTimes(2);
  await db.close();
});

test("the environment's own File is read", async () => {
  expect((await Veil.preview(new File([CSV], "people.csv"))).columns).toEqual(["name", "city"]);
  const gzipped = require("node:zlib").gzipSync(CSV);
  expect((await Veil.preview(new File([gzipped], "people.csv.gz"))).columns).toEqual(["name", "city"]);
});

test("the entries share their classes, and the worker runs", async () => {
  expect(require("veil-wasm/slim").Veil).toBe(Veil);
  const { folderStore } = require("veil-wasm/node");
  const folder = folderStore(`${__dirname}/${generateKey()}`);
  await expect(Veil.open(folder, { key })).rejects.toBeInstanceOf(VeilError);
  const db = await require("veil-wasm/worker").Veil.create(folder, [["a", new Uint8Array([1])]], { key });
  expect(await db.get("a")).toStrictEqual([new Uint8Array([1])]);
  await db.close();
});

test("a host is read where there is fetch, and its lack is named", async () => {
  const opening = Veil.open(httpStore(process.env.EMPTY_PLACE), { key });
  const expected = globalThis.fetch ? { code: "NOT_FOUND" } : { code: "UNSUPPORTED", message: expect.stringMatching(/fetch/) };
  await expect(opening).rejects.toMatchObject(expected);
});
