// What an app does with the chosen file, a step at a time.
import type * as Package from "veil-wasm";

export type Entry = "veil-wasm" | "veil-wasm/worker";

const passphrase = "a passphrase that only this benchmark ever uses";
const OPTIONS = { passphrase, search: ["city", "county"], placeRows: "local" } as const;

let veil: typeof Package;
let place: { url: string };
let db: Package.Veil;
let rows: Package.Row[];

const storeAt = (name: string) => veil.s3Store({ ...place, url: `${place.url}-${name}` });

/** Each gives the number of rows that it saw. */
const STEPS = {
  async "`createTable` from a file"() {
    const file = document.querySelector("input")?.files?.[0] as File;
    return (await veil.Veil.createTable(storeAt("file"), file, OPTIONS)).stats().records;
  },
  async "`open`"() {
    db = await veil.Veil.open(storeAt("file"), { passphrase });
    return db.stats().records;
  },
  async "a `search` that gives every row"() {
    ({ rows } = await db.search({}));
    return rows.length;
  },
  async "`createTable` from those rows"() {
    db = await veil.Veil.createTable(storeAt("rows"), rows, OPTIONS);
    return db.stats().records;
  },
  async "`entries`"() {
    rows = [];
    for await (const row of db.entries<Package.Row>()) rows.push(row);
    return rows.length;
  },
  async "`rebuild`"() {
    await db.rebuild();
    return db.stats().records;
  },
};

export type Step = keyof typeof STEPS;

/** Must be the page's first use of the package. */
export async function startApp(entry: Entry, given: { url: string }): Promise<Step[]> {
  veil = (await import(entry)) as typeof Package;
  place = given;
  return Object.keys(STEPS) as Step[];
}

export const takeStep = (step: Step): Promise<number> => STEPS[step]();
