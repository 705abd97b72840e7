import assert from "node:assert/strict";
import { join, resolve } from "node:path";
import { test } from "node:test";
import { freshCheckout } from "../package/consumer.mjs";
import { repoRoot, run, scrubbedEnv, startProcess, tempDir } from "../support/index.mjs";

test("cargo install from a git URL gives a working veil and veil-static-server", async () => {
  const [root, dir] = [tempDir(), tempDir()];
  // Not target/debug, whose binaries other tests are running. Unoptimised, it takes a third of the time.
  const target = resolve(repoRoot, process.env.CARGO_TARGET_DIR ?? "target", "install");
  const flags = ["--locked", "--debug", "--config", "profile.dev.opt-level=0", "--root", root, "--target-dir", target];
  await run("cargo", ["install", "--git", `file://${await freshCheckout()}`, ...flags, "veil-cli", "veil-static-server"], { cwd: root, check: true });

  const env = scrubbedEnv({ VEIL_PASSPHRASE: "a passphrase" });
  const veil = (args, input) => run(join(root, "bin/veil"), args, { env, input, check: true });
  await veil(["build", "-", join(dir, "veil/db"), "--index", "id"], "id,name\n1,Ann\n");
  const server = await startProcess(join(root, "bin/veil-static-server"), ["--dir", dir, "--listen", "127.0.0.1:0"], { env, ready: /listening on (\S+)/ });
  assert.equal((await veil(["get", `${server.match[1]}/veil/db`, "1"])).stdout, '{"id":"1","name":"Ann"}\n');
});
