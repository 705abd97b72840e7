/** The one database that this worker has open. */
import {
  type ReaderOptions,
  type Remembered,
  type Row,
  type Secret,
  type Stats,
  type Store,
  VeilError,
  type VeilReader,
} from "veil-wasm/reader";
import type { Place } from "../lib/place.js";
import { type Call, warn } from "./protocol.js";
import { Recorder } from "./recorder.js";

export interface Session {
  db: VeilReader;
  place: Place;
  /** `undefined` if the database was opened with what this device remembers. */
  secret: Secret | undefined;
  recorder: Recorder;
  /** The rows on show, which are downloaded and deleted from here so that their types survive. */
  found: Results | undefined;
}

export interface Results {
  id: number;
  column: string;
  query: string;
  columns: string[];
  rows: Row[];
  /** The cursor of a search by words that has further pages. */
  next: string | undefined;
}

/** What the page knows of the open database. */
export interface Summary {
  url: string;
  writable: boolean;
  /** Whether the passphrase or key itself is at hand. */
  hasSecret: boolean;
  stats: Stats;
}

/** How a worker reaches a database, by its own entry of the package. */
interface Connector {
  storeAt(place: Place): Store;
  open(store: Store, options: ReaderOptions | Remembered<ReaderOptions>): Promise<VeilReader>;
}

let connector: Connector;
let session: Session | undefined;

/** Each worker calls this first. */
export function connectWith(own: Connector): void {
  connector = own;
}

export function current(): Session {
  if (!session) throw new VeilError("BAD_INPUT", "no database is open: reload the page");
  return session;
}

/** The rows of the search `id`. Only the latest is kept, and a row's position means nothing in another. */
export function foundBy(id: number): Results {
  const { found } = current();
  if (found?.id !== id)
    throw new VeilError("BAD_INPUT", "these results are out of date: search again");
  return found;
}

export function summary(): Summary {
  const { db, place, secret } = current();
  return {
    url: place.url,
    writable: place.credentials !== undefined,
    hasSecret: secret !== undefined,
    stats: db.stats(),
  };
}

/** Replaces the session with the handle that `connect` gives; if it fails, the old one stays. */
export async function begin(
  place: Place,
  secret: Secret | undefined,
  connect: (store: Store) => Promise<VeilReader>,
): Promise<void> {
  const recorder = new Recorder(connector.storeAt(place));
  const db = await connect(recorder.store);
  const previous = session;
  session = {
    db,
    place,
    secret,
    recorder,
    found: previous?.place === place ? previous.found : undefined,
  };
  await previous?.db.close();
}

export function openWith(
  call: Call,
  place: Place,
  secret: Secret | undefined,
  acceptRollback = false,
): Promise<void> {
  return begin(place, secret, (store) =>
    connector.open(store, {
      ...(secret ?? { remembered: true }),
      ...call,
      acceptRollback,
      onWarning: warn,
    }),
  );
}

export function hasCode(error: unknown, code: VeilError["code"]): error is VeilError {
  return error instanceof VeilError && error.code === code;
}
