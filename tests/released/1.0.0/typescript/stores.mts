// Needs a veil-static-server: its address in SERVER_URL, its credentials in SERVER_KEY_ID and SERVER_SECRET.
import assert from "node:assert/strict";
import { pathToFileURL } from "node:url";
import { Veil, generateKey, httpStore, s3Store } from "veil-wasm";
import type {
  HttpStoreOptions,
  NetworkOptions,
  PresignRequest,
  S3StoreOptions,
  Store,
  WritableStore,
} from "veil-wasm";
import { folderStore, type FolderStoreOptions } from "veil-wasm/node";
import { fails } from "./common.mjs";

const key = generateKey();

async function write(store: Store): Promise<void> {
  const db = await Veil.create(store, [["ann", 1]], { key });
  await db.add("ann", 2);
  await db.rebuild();
  assert.ok((await db.gc({ graceSeconds: 0 })).deletedObjects > 0);
  await db.close();
}

async function read(store: Store): Promise<Veil> {
  const db = await Veil.open(store, { key });
  assert.deepEqual(await db.get("ann"), [1, 2]);
  return db;
}

const folder: WritableStore = folderStore("folder");
await write(folder);
const alone: FolderStoreOptions = { singleWriter: true };
await (await read(folderStore(pathToFileURL("folder"), alone))).add("bo", 1);

const url = `${process.env.SERVER_URL}/veil/released`;
const network: NetworkOptions = { timeoutMs: 60_000, retries: 1, concurrency: 8 };
const s3: S3StoreOptions = {
  url,
  accessKeyId: process.env.SERVER_KEY_ID,
  secretAccessKey: process.env.SERVER_SECRET,
  sessionToken: "token",
  region: "eu-west-1",
  virtualHosted: false,
  publicReads: true,
  singleWriter: false,
  preconditions: "etag",
  ...network,
};
await write(s3Store(s3));
await (await read(s3Store({ ...s3, url: new URL(url), singleWriter: true }))).add("bo", 1);
await fails("DENIED", () => read(s3Store({ ...s3, secretAccessKey: "wrong", publicReads: false })));
assert.equal(typeof s3Store({ ...s3, preconditions: "generation" }).put, "function");

const presigned: string[] = [];
async function presign(request: PresignRequest): Promise<URL> {
  const method: "GET" | "PUT" | "DELETE" = request.method;
  const headers: Record<string, string> = request.headers;
  assert.ok(typeof headers === "object" && request.signal instanceof AbortSignal);
  presigned.push(`${method} ${request.name}`);
  return new URL(request.url);
}
await read(s3Store({ url, presign }));
assert.equal(presigned[0], "GET root.veil");

const http: HttpStoreOptions = { headers: { "x-app": "test" }, credentials: "omit", ...network };
await read(httpStore(new URL(url), http));
const reader = await read(httpStore(url));
await fails("READ_ONLY", () => reader.add("bo", 2));
await fails("NOT_FOUND", () => Veil.open(httpStore(`${url}-absent`), { key }));
