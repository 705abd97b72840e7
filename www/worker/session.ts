/** The one database that this worker has open. */
import {
  type CallOptions,
  type ReaderOptions,
  type Remembered,
  type Secret,
  type Stats,
  type Store,
  VeilError,
  type VeilReader,
} from "veil-wasm/reader";
import { isWritable, type Place } from "../lib/place.js";
import { type Call, faultOf, send, warn } from "./protocol.js";
import { Recorder } from "./recorder.js";

export type Opener = Secret | { remembered: true };

export interface Session {
  db: VeilReader;
  place: Place;
  opener: Opener;
  recorder: Recorder;
}

/** What the page knows of the open database. */
export interface Summary {
  url: string;
  writable: boolean;
  /** False if it was opened with what the device remembers. */
  hasSecret: boolean;
  stats: Stats;
}

/** How a worker reaches a database, by its own entry of the package. */
interface Connector {
  storeAt(place: Place): Store;
  open(store: Store, options: ReaderOptions | Remembered<ReaderOptions>): Promise<VeilReader>;
  forget(store: Store, options: CallOptions): Promise<void>;
}

export let connector: Connector;
let session: Session | undefined;

/** Each worker calls this first. */
export function connectWith(own: Connector): void {
  connector = own;
}

export function current(): Session {
  if (!session) throw new VeilError("BAD_INPUT", "no database is open: reload the page");
  return session;
}

export function summary(): Summary {
  const { db, place, opener } = current();
  const hasSecret = !("remembered" in opener);
  return { url: place.url, writable: isWritable(place), hasSecret, stats: db.stats() };
}

/** Replaces the session with the handle that `connect` gives; if it fails, the old one stays. */
export async function begin(
  place: Place,
  opener: Opener,
  connect: (store: Store) => Promise<VeilReader>,
): Promise<void> {
  const recorder = new Recorder(connector.storeAt(place));
  const db = await connect(recorder.store);
  const previous = session;
  session = { db, place, opener, recorder };
  await previous?.db.close();
  db.watch(() => send({ type: "changed", stats: db.stats() }), {
    onError: (error) => send({ type: "outOfTouch", ...faultOf(error) }),
  });
}

export function openWith(
  call: Call,
  place: Place,
  opener: Opener,
  acceptRollback = false,
): Promise<void> {
  return begin(place, opener, (store) =>
    connector.open(store, { ...opener, ...call, acceptRollback, onWarning: warn }),
  );
}
