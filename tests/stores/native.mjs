import { VeilError } from "veil-wasm";
import { binaryPath } from "../support/files.mjs";
import { run, scrubbedEnv } from "../support/index.mjs";

/** One of the `veil` command's stores, with a process for each call. `args` name the database. */
export function nativeStore(args, variables) {
  const env = scrubbedEnv(variables);
  async function call(request) {
    const { stdout } = await run(binaryPath("examples/store_call"), args, { env, input: JSON.stringify(request), check: true });
    const { answer, code, message } = JSON.parse(stdout);
    if (code) throw new VeilError(code, message);
    return answer;
  }
  return {
    async get(name, { range, maxBytes, fresh = false }) {
      const found = await call({ get: { name, range: range && [range.offset, range.offset + range.length], maxBytes, fresh } });
      return found ? { bytes: Uint8Array.from(found[0]), version: found[1] } : undefined;
    },
    put: (name, bytes, { ifVersion }) => call({ put: { name, bytes: [...bytes], ifAbsent: ifVersion === null, ifVersion } }),
    list: () => call("list"),
    delete: (names) => call({ delete: names }),
  };
}
