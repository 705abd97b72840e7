// Loading the Wasm that reads workbooks, archives and legacy encodings. veil-convert/wasm is the other side.
import { asVeilError, badInput, VeilError } from "../base/errors.js";
import { compile, download, type WasmSource } from "./instance.js";
import newGlue, { type Glue } from "../generated/converter/glue.js";

export type { Converter, Failure } from "../generated/converter/veil_wasm.js";

const PURPOSE = "the Wasm that reads workbooks, archives and encodings other than UTF-8";
/** An export that only this Wasm has. */
const OWN_EXPORT = "converter_nextText";

class ConverterWasm {
  /** What to load, on first need. An entry of the package sets it. */
  defaultSource: (() => WasmSource | Promise<WasmSource>) | undefined;
  #compiling: Promise<WebAssembly.Module> | undefined;

  /** A new instance each time, so that one file's memory is freed and its trap harms no other. */
  async instantiate(): Promise<Glue> {
    this.#compiling ??= this.#compile().catch((error: unknown) => {
      this.#compiling = undefined;
      throw error;
    });
    const glue = newGlue();
    await glue.default({ module_or_path: await this.#compiling });
    return glue;
  }

  async #compile(): Promise<WebAssembly.Module> {
    const source = this.defaultSource;
    if (!source) {
      const message = `${PURPOSE} is not available here; save the file as CSV in UTF-8`;
      throw new VeilError("UNSUPPORTED", message);
    }
    const fetchSource = async () => download(await source());
    const downloaded = await fetchSource().catch((error: unknown) => {
      throw asVeilError(error, "NETWORK", `${PURPOSE} could not be fetched`);
    });
    const module = await compile(downloaded).catch((error: unknown) => {
      throw asVeilError(error, "UNSUPPORTED", `${PURPOSE} could not be started`);
    });
    if (!WebAssembly.Module.exports(module).some(({ name }) => name === OWN_EXPORT))
      throw badInput("this is the wrong Wasm file: converter takes veil-wasm/veil-converter.wasm");
    return module;
  }
}

export const converterWasm = new ConverterWasm();
