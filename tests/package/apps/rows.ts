// Compiled against the packed package, never run. Each marked line must be an error.
import { Veil, memoryStore, type Entry, type Row, type RowShape, type VeilReader } from "veil-wasm";
import * as reader from "veil-wasm/reader";
import * as worker from "veil-wasm/worker";

type Same<A, B> =
  (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function typeOf<Actual>(value: Actual): {
  is<Expected>(...proof: Same<Actual, Expected> extends true ? [] : [never]): void;
};

interface Address {
  city: string;
  zip?: string;
}

interface Person {
  id: number;
  name: string;
  tags: readonly string[];
  address?: Address;
  phones: { kind: "home" | "work"; number: string }[];
  manager: Person | null;
}

declare const people: Person[];
declare const ann: Person;
declare const file: Blob;
const store = memoryStore();
const key = "";

// With a row type.
const db = await Veil.createTable<Person>(store, people, {
  key,
  index: { id: "exact", "tags[]": "text", "address.city": "text", "manager.manager.name": "words" },
  search: ["name", "phones.number"],
  sort: { id: "number" },
});
typeOf(db).is<Veil<Person>>();
typeOf(await db.find("address.city", "Oslo")).is<Person[]>();
typeOf((await db.search({ where: { id: { gt: 1 } }, orderBy: "name" })).rows).is<Person[]>();
for await (const row of db.entries()) typeOf(row).is<Person>();
await db.insertRows(people);
await db.insertRows(file);
await db.deleteRows("name", "Ann", { where: { id: 1 } });
await db.batch([{ op: "insertRows", rows: [ann] }]);
await db.upsertRows(people);
await db.replaceRows(people);
await db.reindex({ id: "id", search: ["address.city"] });
typeOf(await db.getRow(1)).is<Person | undefined>();
typeOf(await db.updateRow(1, { name: "Ann", address: undefined })).is<Person | undefined>();
await db.updateRow(1, async (row) => ({ tags: [...row.tags, row.name] }));
await Veil.plan(people, { search: ["name"] });
await Veil.preview(people);
typeOf(await Veil.createTable<Person>(store, file, { key, search: true })).is<Veil<Person>>();
typeOf(await Veil.createTable(store, people, { key, search: ["name"] })).is<Veil<Person>>();
typeOf(await Veil.open<Person>(store, { key })).is<Veil<Person>>();
export const asReader: VeilReader<Person> = await reader.Veil.open<Person>(store, { key });

// @ts-expect-error: a misspelt column
await Veil.createTable<Person>(store, people, { key, index: { nmae: "exact" } });
// @ts-expect-error: no such nested field
await Veil.createTable<Person>(store, file, { key, search: ["address.town"] });
// @ts-expect-error: not an array
await Veil.createTable<Person>(store, file, { key, index: { "name[]": "exact" } });
// @ts-expect-error: no such column, in an inferred type
await Veil.createTable(store, people, { key, sort: { age: "number" } });
// @ts-expect-error: fields are missing
await Veil.createTable<Person>(store, [{ id: 1 }], { key, search: true });
// @ts-expect-error: a Date is not JSON
await Veil.open<{ born: Date }>(store, { key });
// @ts-expect-error: a misspelt column
await db.find("nmae", "Ann");
// @ts-expect-error: no such column
await db.search({ where: { town: "Oslo" } });
// @ts-expect-error: no such column
await db.search({ orderBy: "age" });
// @ts-expect-error: a field of the wrong type
await db.insertRows([{ ...ann, id: "1" }]);
// @ts-expect-error: a field of the wrong type
await db.deleteRows("name", "Ann", { where: { id: "1" } });
// @ts-expect-error: a misspelt column
await db.batch([{ op: "deleteRows", column: "nmae", value: "Ann" }]);
// @ts-expect-error: a misspelt column
await Veil.createTable<Person>(store, people, { key, id: "di" });
// @ts-expect-error: fields are missing
await db.upsertRows([{ id: 1 }]);
// @ts-expect-error: fields are missing
await db.replaceRows([{ id: 1 }]);
// @ts-expect-error: no such column
await db.reindex({ sort: { age: "number" } });
// @ts-expect-error: a misspelt field
await db.updateRow(1, { nmae: "Ann" });
// @ts-expect-error: a field of the wrong type
await db.updateRow(1, (row) => ({ name: row.id }));

// The columns of every member of a union, and generic code.
const pets = await Veil.open<{ kind: "cat"; lives: number } | { kind: "dog" }>(store, { key });
await pets.find("lives", 9);
export function openAny<R extends RowShape<R>>(): Promise<Veil<R>> {
  return Veil.open<R>(store, { key });
}

// Without one, nothing is inferred that an earlier program could trip over.
const plain = await Veil.createTable(store, [{ a: 1 }], { key, index: { " A ": "exact" } });
typeOf(plain).is<Veil>();
await plain.insertRows([{ b: 2 }]);
await plain.updateRow(0, (row) => ({ c: Number(row.a) + 1, b: undefined }));
typeOf(await plain.find("b" as string, 2)).is<Row[]>();
for await (const item of plain.entries()) typeOf(item).is<Entry | Row>();
typeOf(await Veil.open(store, { key })).is<Veil>();
typeOf(plain as Awaited<ReturnType<typeof Veil.open>>).is<Veil>();
typeOf(plain as Awaited<ReturnType<typeof Veil.createTable>>).is<Veil>();
// @ts-expect-error: a Date is not JSON
await Veil.createTable(store, [{ born: new Date() }], { key, search: true });

// The worker's are the same.
const far = await worker.Veil.createTable<Person>(store, people, { key, search: ["name"] });
typeOf(await worker.Veil.open<Person>(store, { key })).is<worker.Veil<Person>>();
typeOf((await far.search("ann")).rows).is<Person[]>();
typeOf(far.stats().commit).is<number>();
typeOf(far.bucketsFor("name", "Ann")).is<Promise<number[]>>();
far.watch((event) => typeOf(event.commit).is<number>(), { intervalMs: 1000 })();
// @ts-expect-error: a misspelt column
await far.find("nmae", "Ann");
