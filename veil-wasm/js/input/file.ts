// From the chunks of a file to batches of rows, through the converter if the file needs it.
import { VeilError } from "../base/errors.js";
import type { Warn } from "../base/option-names.js";
import type { FileParser } from "../generated/full/veil_wasm.js";
import type { FileOptions } from "../types/database.js";
import { type Converter, converterWasm, type Failure } from "../wasm/converter.js";
import { isTrap } from "../wasm/instance.js";
import type { Pace } from "./pace.js";

/** The number of `Kind::Text` in veil-convert/triage. */
const LEGACY_TEXT = 0;

export interface FileSink {
  /** A batch, which the parser holds. */
  takeParsed(parser: FileParser): void;
  /** Ends the reading early. */
  hasEnough?: () => boolean;
  /** Told of the guesses made about a file. */
  warn: Warn;
}

export class FileReading {
  readonly #parser: FileParser;
  readonly #options: FileOptions;
  readonly #expectedColumns: string[];
  readonly #sink: FileSink;
  readonly #pace: Pace;
  #converter: Converter | undefined;
  #isSheet = false;

  constructor(
    parser: FileParser,
    options: FileOptions,
    expectedColumns: string[],
    sink: FileSink,
    pace: Pace,
  ) {
    this.#parser = parser;
    this.#options = options;
    this.#expectedColumns = expectedColumns;
    this.#sink = sink;
    this.#pace = pace;
  }

  async push(chunk: Uint8Array, isLast = false): Promise<void> {
    if (this.#converter) return this.#convert(this.#converter, chunk, isLast);
    const kind = this.#parser.push(chunk, isLast);
    this.#sink.takeParsed(this.#parser);
    if (kind === undefined) return;
    const start = this.#parser.foreignBytes();
    this.#converter = await this.#startConverter(kind);
    if (this.#converter) return this.#convert(this.#converter, start, isLast);
    this.#pushText(start);
  }

  /** Takes the last chunk. */
  async finish(chunk: Uint8Array): Promise<void> {
    await this.push(chunk, true);
    if (this.#sink.hasEnough?.()) return this.stop();
    for (const guess of this.#parser.finish()) this.#sink.warn(guess);
    if (this.#options.sheet !== undefined && !this.#isSheet)
      this.#sink.warn("sheet has no effect, since the file is not a workbook");
    this.#sink.takeParsed(this.#parser);
  }

  /** Ends the reading before the file ends. */
  stop(): void {
    for (const guess of this.#parser.notes()) this.#sink.warn(guess);
  }

  /** Gives none where no further Wasm may start, and the core can still try Windows-1252. */
  async #startConverter(kind: number): Promise<Converter | undefined> {
    const { encoding, sheet } = this.#options;
    const glue = await converterWasm.instantiate().catch((error: unknown) => {
      const isBarred = error instanceof VeilError && error.code === "UNSUPPORTED";
      if (!isBarred || kind !== LEGACY_TEXT || encoding !== undefined) throw error;
    });
    if (!glue) return undefined;
    return this.#call(
      () => new glue.Converter(kind, encoding, sheet?.toString(), this.#expectedColumns),
    );
  }

  async #convert(converter: Converter, chunk: Uint8Array, isLast: boolean): Promise<void> {
    this.#call(() => converter.push(chunk, isLast));
    for (const guess of converter.takeNotes()) this.#sink.warn(guess);
    this.#isSheet = converter.isSheet();
    if (this.#isSheet) this.#parser.expectSheet();
    while (!this.#sink.hasEnough?.()) {
      const text = this.#call(() => converter.nextText());
      if (!text) return;
      this.#pushText(text);
      this.#pace.advance(0);
      if (this.#pace.isPauseDue) await this.#pace.pause();
    }
  }

  #pushText(text: Uint8Array): void {
    this.#parser.pushText(text);
    this.#sink.takeParsed(this.#parser);
  }

  /** Makes a call into the converter. */
  #call<T>(call: () => T): T {
    try {
      return call();
    } catch (error) {
      if (isTrap(error))
        throw new VeilError("BAD_INPUT", "the file is damaged, or too large for the memory here");
      if (error instanceof Error) throw error;
      const { message, option, isTooLarge, isAtEnd } = error as Failure;
      const place = isAtEnd ? `line ${this.#parser.line()}: ` : "";
      throw new VeilError(isTooLarge ? "TOO_LARGE" : "BAD_INPUT", place + message, { option });
    }
  }
}
