import { binaryPath, tempDir } from "./files.mjs";
import { run } from "./process.mjs";

export const cliPath = () => binaryPath("veil", "VEIL_CLI_BIN");

/** An environment with none of the user's secrets, proxies or state, plus `extra`. */
export function scrubbedEnv(extra = {}) {
  return {
    PATH: process.env.PATH,
    LANG: "C.UTF-8",
    HOME: tempDir(),
    VEIL_STATE_DIR: tempDir(),
    AWS_EC2_METADATA_DISABLED: "true",
    ...extra,
  };
}

/**
 * Runs `veil` as a new device would: `{ code, stdout, stderr }`. Pass the same `env.VEIL_STATE_DIR`
 * to several runs to make them one device. `program` is another build of it. Other options are those of `run`.
 */
export function runVeil(args, { passphrase, env, program = cliPath(), ...options } = {}) {
  return run(program, args, { ...options, env: scrubbedEnv({ VEIL_PASSPHRASE: passphrase, ...env }) });
}
