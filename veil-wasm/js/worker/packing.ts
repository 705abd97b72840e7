// Values on their way between threads. A structured clone alone would not do: it refuses the proxies of
// UI frameworks, turns an instance that must be refused into a plain object, and copies all in one task.
import { isBytes } from "../base/bytes.js";
import { isRecord, MAX_DEPTH, tagOf, tooDeep } from "../encoding/json.js";

/** How many values one message holds: a few milliseconds of copying. */
const VALUES_IN_A_PART = 8000;
const CHARACTERS_AS_ONE_VALUE = 128;
/** A shorter list, such as the arguments of a call, is never split. */
const SHORT_LIST = 16;
const BYTES_IN_A_PART = 1 << 20;
/** Room for the arguments and changes around a value that is nested as deep as it may be. */
const DEEPEST = MAX_DEPTH + 8;
const CLONED_AS_THEY_ARE = ["Date", "Blob", "File", "ArrayBuffer", "CryptoKey"];

/** What stands for a value that does not travel as it is. It travels in a `Map`, as nothing else does. */
type Marker<Reference> =
  | { kind: "list"; id: number; items: unknown[] }
  | { kind: "bytes"; id: number; length: number }
  | { kind: "reference"; reference: Reference };

/** More of a long list, or of long bytes. */
export type Part = { id: number; items: unknown[] } | { id: number; at: number; bytes: Uint8Array };

/** Packs the value of one message. What does not fit in that, `parts` gives afterwards. */
export class Packer<Reference> {
  readonly #referenceTo: (value: unknown) => Reference;
  readonly #rests: Iterable<Part>[] = [];
  #room = VALUES_IN_A_PART;

  /** `referenceTo` is asked about all that is not plain data. */
  constructor(referenceTo: (value: unknown) => Reference) {
    this.#referenceTo = referenceTo;
  }

  get hasParts(): boolean {
    return this.#rests.length > 0;
  }

  *parts(): Iterable<Part> {
    for (const rest of this.#rests) yield* rest;
  }

  pack(value: unknown, depth = 0): unknown {
    this.#room -= typeof value === "string" ? 1 + value.length / CHARACTERS_AS_ONE_VALUE : 1;
    if (isScalar(value)) return value;
    if (depth > DEEPEST) throw tooDeep();
    if (Array.isArray(value)) return this.#packList(value, depth + 1);
    if (isBytes(value)) return this.#packBytes(value);
    if (isRecord(value)) return mapMembers(value, (member) => this.pack(member, depth + 1));
    if (CLONED_AS_THEY_ARE.includes(tagOf(value))) return value;
    return this.#mark({ kind: "reference", reference: this.#referenceTo(value) });
  }

  #packList(list: unknown[], depth: number): unknown {
    const items = this.#packItems(list, 0, depth);
    if (items.length === list.length) return items;
    const id = this.#rests.length;
    // A copy, since the caller may empty its list as soon as it has made the call.
    this.#rests.push(this.#restOfList(id, list.slice(items.length), depth));
    return this.#mark({ kind: "list", id, items });
  }

  #packItems(list: unknown[], from: number, depth: number): unknown[] {
    const items: unknown[] = [];
    for (let at = from; at < list.length; at++) {
      if (this.#room <= 0 && list.length > SHORT_LIST) break;
      items.push(this.pack(list[at], depth));
    }
    return items;
  }

  *#restOfList(id: number, rest: unknown[], depth: number): Iterable<Part> {
    for (let at = 0; at < rest.length;) {
      this.#room = VALUES_IN_A_PART;
      const items = this.#packItems(rest, at, depth);
      at += items.length;
      yield { id, items };
    }
  }

  #packBytes(bytes: Uint8Array): unknown {
    this.#room -= bytes.length / CHARACTERS_AS_ONE_VALUE;
    // The clone of a view would take the whole buffer with it.
    if (bytes.length <= BYTES_IN_A_PART) return new Uint8Array(bytes);
    const id = this.#rests.length;
    this.#rests.push(partsOfBytes(id, bytes));
    return this.#mark({ kind: "bytes", id, length: bytes.length });
  }

  #mark(marker: Marker<Reference>): unknown {
    return new Map([["marker", marker]]);
  }
}

function* partsOfBytes(id: number, bytes: Uint8Array): Iterable<Part> {
  for (let at = 0; at < bytes.length; at += BYTES_IN_A_PART)
    yield { id, at, bytes: new Uint8Array(bytes.subarray(at, at + BYTES_IN_A_PART)) };
}

/** Unpacks the value of one message, which is whole once each of its parts has been added. */
export class Unpacker<Reference> {
  readonly #standInFor: (reference: Reference) => unknown;
  readonly #unfinished = new Map<number, unknown[] | Uint8Array>();

  constructor(standInFor: (reference: Reference) => unknown) {
    this.#standInFor = standInFor;
  }

  readonly unpack = (packed: unknown): unknown => {
    if (isScalar(packed)) return packed;
    if (Array.isArray(packed)) return Array.from(packed, this.unpack);
    if (isRecord(packed)) return mapMembers(packed, this.unpack);
    if (tagOf(packed) !== "Map") return packed;
    const marker = (packed as Map<string, unknown>).get("marker") as Marker<Reference>;
    if (marker.kind === "reference") return this.#standInFor(marker.reference);
    const begun =
      marker.kind === "list"
        ? Array.from(marker.items, this.unpack)
        : new Uint8Array(marker.length);
    this.#unfinished.set(marker.id, begun);
    return begun;
  };

  add(part: Part): void {
    const whole = this.#unfinished.get(part.id);
    if ("bytes" in part) (whole as Uint8Array).set(part.bytes, part.at);
    else for (const item of part.items) (whole as unknown[]).push(this.unpack(item));
  }
}

/** A copy of plain data as it is now, and the share of a message that it fills. */
export function snapshot(item: unknown): { copy: unknown; share: number } {
  let values = 0;
  const copyOf = (value: unknown, depth: number): unknown => {
    values += 1;
    if (typeof value === "string" || isBytes(value))
      values += value.length / CHARACTERS_AS_ONE_VALUE;
    if (isScalar(value)) return value;
    if (depth > DEEPEST) throw tooDeep();
    if (Array.isArray(value)) return Array.from(value, (member) => copyOf(member, depth + 1));
    if (isBytes(value)) return new Uint8Array(value);
    return isRecord(value) ? mapMembers(value, (member) => copyOf(member, depth + 1)) : value;
  };
  const copy = copyOf(item, 0);
  return { copy, share: values / VALUES_IN_A_PART };
}

function isScalar(value: unknown): boolean {
  return Object(value) !== value && typeof value !== "symbol";
}

/** Spreading defines the members, so that assigning to one named `__proto__` is harmless. */
function mapMembers(record: Record<string, unknown>, change: (member: unknown) => unknown): object {
  const copy = { ...record };
  for (const name of Object.keys(copy)) copy[name] = change(copy[name]);
  return copy;
}
