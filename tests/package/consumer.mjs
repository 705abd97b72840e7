import { cpSync, existsSync, mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { repoRoot, run, tempDir } from "../support/index.mjs";

/** The user's environment, without what `npm test` adds about this checkout. */
export const userEnv = Object.fromEntries(
  Object.entries(process.env)
    .filter(([name]) => !/^(npm_(package|lifecycle|command|config_(local_)?prefix)|INIT_CWD|NODE_TEST_CONTEXT|VEIL_(ACCESS|SECRET))/.test(name))
    .map(([name, value]) => [name, name === "PATH" ? value.replace(/[^:]*node_modules\/\.bin:/g, "") : value]),
);

export const npm = (cwd, args, env = userEnv) => run("npm", args, { cwd, env, check: true });

export function writeFiles(dir, files) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(dir, name)), { recursive: true });
    writeFileSync(join(dir, name), text);
  }
}

/** An app outside the checkout that has installed the package from `source`. */
export async function appWith(source, env) {
  const app = tempDir();
  writeFiles(app, { "package.json": '{ "name": "app", "private": true, "type": "module" }' });
  await npm(app, ["install", "--prefer-offline", "--no-audit", source], env);
  return app;
}

/** Packs the checkout, and installs the tarball in a new app, with no Rust on the path. */
export async function packedApp() {
  const packDir = tempDir();
  const [packed] = JSON.parse((await npm(repoRoot, ["pack", "--json", "--pack-destination", packDir])).stdout);
  const tarball = join(packDir, packed.filename);
  const withoutRust = userEnv.PATH.split(":").filter((dir) => !existsSync(join(dir, "cargo")) || existsSync(join(dir, "node")));
  return { packed, tarball, app: await appWith(tarball, { ...userEnv, PATH: withoutRust.join(":") }) };
}

/** What a clone would hold if the work tree were committed: no `node_modules`, nothing built. */
export async function freshCheckout() {
  const dir = tempDir();
  const git = (cwd, ...args) => run("git", args, { cwd, check: true });
  const { stdout } = await git(repoRoot, "ls-files", "-z", "--cached", "--others", "--exclude-standard");
  for (const file of stdout.split("\0")) if (file && existsSync(join(repoRoot, file))) cpSync(join(repoRoot, file), join(dir, file));
  await git(dir, "init");
  await git(dir, "add", ".");
  await git(dir, "-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false", "commit", "-m", "Test");
  return dir;
}

/** Runs a module's text in Node, in `app`, and returns what it prints as JSON. */
export async function evaluateIn(app, program) {
  const { stdout } = await run(process.execPath, ["--input-type=module"], { cwd: app, env: userEnv, input: program, check: true });
  return JSON.parse(stdout);
}

/** Opens a page and returns what its script puts in `globalThis.outcome`. An uncaught error fails at once. */
export async function outcomeOf(context, url) {
  const page = await context.newPage();
  let failure;
  page.on("pageerror", (error) => {
    // Firefox also reports a policy violation this way, even one that the script has caught.
    if (!error.message.startsWith("Content-Security-Policy")) failure ??= error;
  });
  await page.goto(url, { timeout: 120_000 });
  // Polled from outside, because the drivers' own waiting needs `eval`, which a strict CSP forbids.
  for (let waited = 0; waited < 180_000; waited += 100) {
    const outcome = await page.evaluate(() => globalThis.outcome);
    if (outcome !== undefined) return outcome;
    if (failure) throw failure;
    await sleep(100);
  }
  throw new Error(`${url} never finished`);
}
