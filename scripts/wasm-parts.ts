const SECTION = { custom: 0, code: 10, data: 11 };
const FUNCTION_NAMES = 1;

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

/** Each function of a Wasm file under its name, and the other sections under names in brackets. */
export function* wasmParts(
  wasm: Uint8Array<ArrayBuffer>,
): Generator<{ name: string; content: Uint8Array }> {
  const module = new WebAssembly.Module(wasm);
  const names = functionNames(module);
  const imported = WebAssembly.Module.imports(module).filter(
    ({ kind }) => kind === "function",
  ).length;
  for (const [id, content] of new Reader(wasm.subarray(8)).tagged()) {
    if (id === SECTION.code) {
      const bodies = new Reader(content);
      const count = bodies.number();
      for (let at = 0; at < count; at++)
        yield { name: new TextDecoder().decode(names.get(imported + at)), content: bodies.sized() };
    } else if (id !== SECTION.custom) {
      yield {
        name: id === SECTION.data ? "(data: tables and messages)" : "(imports and types)",
        content,
      };
    }
  }
}
