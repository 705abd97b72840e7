import { VeilError } from "veil-wasm";
import { binaryPath } from "../support/files.mjs";
import { run, scrubbedEnv } from "../support/index.mjs";

/**
 * One of the `veil` command's stores, with a process for each call. `args` name the database, and
 * `wrapper` is a command to run the process under.
 */
export function nativeStore(args, variables, wrapper = []) {
  const env = scrubbedEnv(variables);
  async function call(request, onWarning) {
    const [program, ...rest] = [...wrapper, binaryPath("examples/store_call"), ...args];
    const { stdout, stderr } = await run(program, rest, { env, input: JSON.stringify(request), check: true });
    const { answer, code, message, inDoubt } = JSON.parse(stdout);
    if (stderr) onWarning?.(stderr);
    if (code) throw new VeilError(code, message, { inDoubt });
    return answer;
  }
  return {
    async get(name, { range, maxBytes, fresh = false, onWarning }) {
      const found = await call({ get: { name, range: range && [range.offset, range.offset + range.length], maxBytes, fresh } }, onWarning);
      return found ? { bytes: Uint8Array.from(found[0]), version: found[1] ?? undefined } : undefined;
    },
    put: (name, bytes, { ifVersion }) => call({ put: { name, bytes: [...bytes], ifAbsent: ifVersion === null, ifVersion } }),
    list: () => call("list"),
    delete: (names) => call({ delete: names }),
  };
}
