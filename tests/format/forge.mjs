// Writes a database of one bucket from docs/format.md, so that a test can break one rule behind the seal.
import { createCipheriv, createHash, hkdfSync, randomBytes } from "node:crypto";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { CipherSuite, DhkemX25519HkdfSha256, ExportOnly, HkdfSha256 } from "@hpke/core";
import { tempDir } from "../support/index.mjs";

/** Joins buffers, strings, single bytes and arrays of them. */
export const cat = (...parts) => Buffer.concat(parts.flat(Infinity).map((part) => Buffer.from(typeof part === "number" ? [part] : part)));
export const int = (value) => (value < 128 ? cat(value) : cat((value % 128) + 128, int(Math.floor(value / 128))));
export const bytes = (...parts) => cat(int(cat(parts).length), parts);
export const list = (...items) => cat(int(items.length), items);
export const fragment = (key, data, { number = 0, last = 1 } = {}) => cat(bytes(key), number, int(2 * cat(data).length + last), data);
/** A record as a run of that format holds it, not compressed. */
export const runRecord = (version, ...body) => cat(int(cat(body).length * (version === 1 ? 1 : 2)), body);
export const KEY = cat(1, "k");
export const secret = { key: "5a".repeat(32) };

const magic = (kind, version) => cat("VEIL", kind, 0, 0, version);
const derive = (key, salt, label, version = 1) => Buffer.from(hkdfSync("sha256", key, salt, `veil ${version} ${label}`, 32));
const padded = (data, length = Math.max(4096, 2 ** Math.ceil(Math.log2(data.length)))) => cat(data, Buffer.alloc(length - data.length));

function seal(key, nonce, plain, aad = cat()) {
  const cipher = createCipheriv("aes-256-gcm", key, Buffer.from(nonce.toString(16).padStart(24, "0"), "hex")).setAAD(aad);
  return cat(cipher.update(plain), cipher.final(), cipher.getAuthTag());
}

function sealSegment(master, { changes, length = cat(changes).length }) {
  const id = randomBytes(16);
  const object = cat(magic("g", 2), seal(derive(master, id, "segment", 2), 0, padded(cat(changes))));
  return { name: `${id.toString("hex")}/changes`, listed: cat(id, int(length)), object };
}

const lockSalt = randomBytes(16);
const slotKey = derive(Buffer.from(secret.key, "hex"), lockSalt, "key slot");
const psk = derive(slotKey, "", "psk", 2);
const suite = new CipherSuite({ kem: new DhkemX25519HkdfSha256(), kdf: new HkdfSha256(), aead: new ExportOnly() });
const { publicKey } = await suite.kem.deriveKeyPair(derive(slotKey, "", "key pair", 2));
const memberKeys = cat(Buffer.from(await suite.kem.serializePublicKey(publicKey)), psk);

/** Makes paired slots for the public key of `secret`, with its true hint. `given` may change the PSK or `enc`. */
export async function pairedSlots(given = {}) {
  const withPsk = given.psk === null ? {} : { psk: { id: cat("veil 2 psk"), key: given.psk ?? psk } };
  const context = await suite.createSenderContext({ recipientPublicKey: publicKey, info: cat("veil 2 slot"), ...withPsk });
  const wrappingKey = Buffer.from(await context.export(cat("veil 2 wrap"), 32));
  const enc = given.enc ?? Buffer.from(context.enc);
  return (master) => cat(1, enc, derive(psk, enc, "hint", 2).subarray(0, 16), seal(wrappingKey, 0, master));
}

export function saltedSlot(master) {
  const salt = randomBytes(16);
  return cat(salt, seal(derive(slotKey, salt, "wrap"), 0, master));
}

export const member = (name, kind = 2) => cat(bytes(name), kind, kind === 0 ? [] : memberKeys);

const SOUND = {
  version: 1,
  slots: 1,
  receipts: list(cat(Buffer.alloc(16, 1), 1, 1)),
  settings: Buffer.alloc(8),
  shape: { f: 1, n: 1, size: 1024, d: 0, shared: 0 },
  layout: 0,
  layers: 1,
  columns: list(),
  indexes: list(),
  pending: [],
  afterBody: [],
  cellLists: list(),
  stash: [],
  // Only format 2 stores these.
  compress: 1,
  /** Makes a slot for a master key. `members` is by default one for each. */
  slot: await pairedSlots(),
  formerKeys: list(),
  dictionary: list(),
  search: 0,
  id: 0,
  format1Rules: list(),
  pagedRows: 0,
  flushed: [],
  flushLogs: list(),
  /** Each is `{ changes, length }`, where `length` is what the root says, the true one by default. */
  segments: [],
  /** Changes the objects, by the names `root`, `cell`, `stash` and `segment0` on, before they are written. */
  tamper() {},
};

/** A folder with a multimap in which "k" has the record "v", but for `changes`. */
export function forge(changes = {}) {
  const { version = SOUND.version } = changes;
  const parts = { ...SOUND, cell: fragment(KEY, runRecord(version, 1, "v")), ...changes };
  const { f, n, size, d, shared } = { ...SOUND.shape, ...parts.shape };
  const [master, layer, rootSalt] = [32, 16, 16].map((length) => randomBytes(length));
  const layerKey = derive(master, layer, "layer");
  const extras = version === 1 ? [] : [parts.formerKeys, parts.dictionary, parts.pagedRows, bytes(parts.flushed), parts.flushLogs];
  const stash = cat(magic("s", version), seal(layerKey, 2n ** 64n - 1n, cat(parts.cellLists, padded(cat(extras, parts.stash)))));
  const cell = cat(magic("c", 1), seal(layerKey, 0, padded(cat(parts.cell), Math.min(size, 2 ** 16))));

  const segments = parts.segments.map((segment) => sealSegment(master, segment));

  const members = parts.members ?? list(...Array.from({ length: parts.slots }, (_, number) => member(`secret-${number + 1}`)));
  const history = [randomBytes(16), 1, 0, 0, list(), 0, parts.receipts, version === 1 ? list() : [parts.compress, members]];
  const figures = [f, n, size, d, shared, parts.layout, 8, 8, 0, 1, 1, 1].map(int);
  const search = version === 1 ? [] : [parts.search, parts.id, parts.format1Rules];
  const segmentList = version === 1 ? [] : list(...segments.map(({ listed }) => listed));
  const pending = [int(parts.pending.length + segments.length), segmentList, bytes(parts.pending)];
  const body = cat(history, parts.settings, figures, list(...Array(parts.layers).fill(layer)), int(stash.length), parts.columns, parts.indexes, search, pending, parts.afterBody);
  const slot = version === 1 ? saltedSlot(master) : parts.slot(master);
  const summed = cat(magic("r", version), lockSalt, parts.slots, Array(parts.slots).fill(slot), rootSalt);
  const header = cat(summed, createHash("sha256").update(summed).digest().subarray(0, 16));

  const objects = { root: cat(header, seal(derive(master, rootSalt, "root"), 0, padded(body), header)), cell, stash };
  const names = { root: "root", cell: `${layer.toString("hex")}/${parts.layout ? "p0" : "0"}`, stash: `${layer.toString("hex")}/stash` };
  for (const [number, { name, object }] of segments.entries()) {
    names[`segment${number}`] = name;
    objects[`segment${number}`] = object;
  }
  parts.tamper(objects);
  const dir = tempDir();
  for (const [part, data] of Object.entries(objects)) {
    const path = join(dir, `${names[part]}.veil`);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, data);
  }
  return dir;
}
