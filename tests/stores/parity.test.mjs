// The package's stores and the command's are written apart. Both must pass the one table of parity.mjs.
import { describe, test } from "node:test";
import { httpStore, s3Store, VeilError } from "veil-wasm";
import { folderStore } from "veil-wasm/node";
import { repoRoot, run } from "../support/index.mjs";
import { nativeStore } from "./native.mjs";
import { CASES } from "./parity.mjs";

const PUT_IN_CHILD = `import { folderStore } from "veil-wasm/node";
  const [dir, name, bytes, how] = JSON.parse(process.argv[1]);
  const failure = ({ code, message, inDoubt }) => ({ code, message, inDoubt });
  console.log(JSON.stringify(await folderStore(dir).put(name, Uint8Array.from(bytes), how).catch(failure)));`;

const npm = {
  folder: folderStore,
  http: httpStore,
  s3: (host, name, options) => s3Store({ ...host.s3(name), ...options }),
  folderUnder: (wrapper, dir) => ({
    async put(name, bytes, how) {
      const call = JSON.stringify([dir, name, [...bytes], how]);
      const [program, ...args] = [...wrapper, process.execPath, "--input-type=module", "-e", PUT_IN_CHILD, call];
      const outcome = JSON.parse((await run(program, args, { cwd: repoRoot, check: true })).stdout);
      if (outcome.code) throw new VeilError(outcome.code, outcome.message, outcome);
      return outcome;
    },
  }),
};

function flags({ singleWriter, preconditions, retries, timeoutMs } = {}) {
  const args = [];
  if (singleWriter) args.push("--single-writer");
  if (preconditions) args.push("--preconditions", preconditions);
  if (retries !== undefined) args.push("--retries", String(retries));
  if (timeoutMs) args.push("--timeout", String(timeoutMs / 1000));
  return args;
}

const command = {
  folder: (dir, options) => nativeStore([dir, ...flags(options)]),
  http: (url, options) => nativeStore([url, ...flags(options)]),
  s3: (host, name, options) => nativeStore([`s3://veil/${name}`, ...flags(options)], host.awsEnv),
  folderUnder: (wrapper, dir) => nativeStore([dir], {}, wrapper),
};

describe("the stores agree", { concurrency: 2 }, () => {
  for (const { title, skip = false, check } of CASES) {
    test(`npm: ${title}`, { skip }, () => check(npm));
    test(`veil: ${title}`, { skip }, () => check(command));
  }
});
