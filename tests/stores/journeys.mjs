// What a user does with a database. Each function stands alone, so that a page can be handed its source.
import { generateKey } from "veil-wasm";
import { seededRandom } from "../support/index.mjs";

export const key = generateKey();
export const LAYOUTS = ["files", "packed"];

const random = seededRandom("journeys");
export const entries = Array.from({ length: 150 }, (_, n) => [`key ${random.int(1 + random.int(12))}`, `${n} ${random.text(60)}`]);
export const keys = ["key 0", "key 3", "key 7", "absent"];
export const answers = keys.map((wanted) => entries.filter(([name]) => name === wanted).map(([, value]) => value));

/** Opens a database on a static host, looks keys up and checks every cell. */
export async function read({ url, key, keys }) {
  const { Veil, httpStore } = await import("veil-wasm");
  const warnings = [];
  // Tests use one URL for several databases.
  const db = await Veil.open(httpStore(url), { key, acceptRollback: true, onWarning: (message) => warnings.push(message) });
  const found = [];
  for (const name of keys) found.push(await db.get(name));
  const { records } = await db.verify();
  await db.close();
  return { found, records, warnings };
}

/** Builds, changes, rebuilds and cleans a database, and then opens it anew. `globalThis.presign` signs if no key pair is given. */
export async function write({ options, layout, key, keys, entries }) {
  const { Veil, s3Store } = await import("veil-wasm");
  const presign = options.accessKeyId ? undefined : ({ method, name, url }) => globalThis.presign({ method, name, url });
  const store = () => s3Store({ ...options, presign });
  const db = await Veil.create(store(), entries, { key, layout });
  await db.add("new", 1);
  await db.flush();
  await db.add("new", 2);
  await db.rebuild();
  await db.add("new", 3);
  const { deletedObjects } = await db.gc({ graceSeconds: 0 });
  await db.close();
  const again = await Veil.open(store(), { key });
  const found = await again.getMany([...keys, "new"]);
  await again.close();
  return { found, cleaned: deletedObjects > 0 };
}
