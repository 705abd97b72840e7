const SECTION = { custom: 0, code: 10, data: 11 };
const FUNCTION_NAMES = 1;
const HEADER_BYTES = 8;

class Reader {
  constructor(public rest: Uint8Array) {}

  /** An unsigned LEB128 number. */
  number(): number {
    let value = 0;
    for (let scale = 1; ; scale *= 128) {
      const byte = this.rest[0] ?? 0;
      this.rest = this.rest.subarray(1);
      value += (byte % 128) * scale;
      if (byte < 128) return value;
    }
  }

  /** Bytes that follow their length. */
  sized(): Uint8Array {
    const length = this.number();
    const bytes = this.rest.subarray(0, length);
    this.rest = this.rest.subarray(length);
    return bytes;
  }

  /** All that is left, as pairs of a number and sized bytes. */
  *tagged(): Generator<[number, Uint8Array]> {
    while (this.rest.length > 0) yield [this.number(), this.sized()];
  }
}

function functionNames(module: WebAssembly.Module): Map<number, Uint8Array> {
  const [section = new ArrayBuffer(0)] = WebAssembly.Module.customSections(module, "name");
  const names = new Reader(
    new Map(new Reader(new Uint8Array(section)).tagged()).get(FUNCTION_NAMES) ?? new Uint8Array(),
  );
  names.number();
  return new Map(names.tagged());
}

function importedFunctions(module: WebAssembly.Module): number {
  return WebAssembly.Module.imports(module).filter(({ kind }) => kind === "function").length;
}

function sections(wasm: Uint8Array): Generator<[number, Uint8Array]> {
  return new Reader(wasm.subarray(HEADER_BYTES)).tagged();
}

function bodiesIn(codeSection: Uint8Array): Uint8Array[] {
  const bodies = new Reader(codeSection);
  return Array.from({ length: bodies.number() }, () => bodies.sized());
}

/** The code of each function that a Wasm file defines. */
export function functionBodies(wasm: Uint8Array): Uint8Array[] {
  return [...sections(wasm)].flatMap(([id, content]) =>
    id === SECTION.code ? bodiesIn(content) : [],
  );
}

/** An unsigned LEB128 number. */
function encodeNumber(value: number): Buffer {
  if (value < 128) return Buffer.of(value);
  return Buffer.concat([Buffer.of(128 + (value % 128)), encodeNumber(Math.floor(value / 128))]);
}

function encodeSized(...parts: Uint8Array[]): Buffer {
  const bytes = Buffer.concat(parts);
  return Buffer.concat([encodeNumber(bytes.length), bytes]);
}

function encodeTagged(tag: number, ...parts: Uint8Array[]): Buffer {
  return Buffer.concat([encodeNumber(tag), encodeSized(...parts)]);
}

/** The same file, with these names for the functions that it defines. */
export function withFunctionNames(wasm: Uint8Array<ArrayBuffer>, names: string[]): Buffer {
  const imported = importedFunctions(new WebAssembly.Module(wasm));
  const entries = names.map((name, at) => encodeTagged(imported + at, Buffer.from(name)));
  const nameSection = encodeTagged(
    SECTION.custom,
    encodeSized(Buffer.from("name")),
    encodeTagged(FUNCTION_NAMES, encodeNumber(entries.length), ...entries),
  );
  const isNameSection = (id: number, content: Uint8Array) =>
    id === SECTION.custom && Buffer.from("name").equals(new Reader(content).sized());
  const others = [...sections(wasm)]
    .filter(([id, content]) => !isNameSection(id, content))
    .map(([id, content]) => encodeTagged(id, content));
  return Buffer.concat([wasm.subarray(0, HEADER_BYTES), ...others, nameSection]);
}

/** Each function of a Wasm file under its name, and the other sections under names in brackets. */
export function* wasmParts(
  wasm: Uint8Array<ArrayBuffer>,
): Generator<{ name: string; content: Uint8Array }> {
  const module = new WebAssembly.Module(wasm);
  const names = functionNames(module);
  const imported = importedFunctions(module);
  for (const [id, content] of sections(wasm)) {
    if (id === SECTION.code) {
      for (const [at, body] of bodiesIn(content).entries())
        yield { name: new TextDecoder().decode(names.get(imported + at)), content: body };
    } else if (id !== SECTION.custom) {
      yield {
        name: id === SECTION.data ? "(data: tables and messages)" : "(imports and types)",
        content,
      };
    }
  }
}
