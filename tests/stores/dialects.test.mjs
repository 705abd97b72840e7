// A database's life on a model of each kind of S3 store, from npm and from the command.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, test } from "node:test";
import { s3Store, Veil, VeilError } from "veil-wasm";
import { DIALECTS, startDialect } from "../support/hosts/index.mjs";
import { runVeil, tempDir } from "../support/index.mjs";
import { chromium, tab } from "./chromium.mjs";
import { fails, ROOT } from "./helpers.mjs";
import { answers, entries, key, keys, write } from "./journeys.mjs";

const WITHOUT_PRECONDITIONS = ["b2", "garage"];
const keyFile = join(tempDir(), "key");
writeFileSync(keyFile, key, { mode: 0o600 });

const optionsFor = (dialect) => (dialect === "gcs" ? { preconditions: "generation" } : {});
const row = (n) => ({ group: "all", n });
const toLine = (n) => `${JSON.stringify(row(n))}\n`;

/** Each call opens the database anew, as a run of the command does. */
function fromNpm(host, options) {
  const store = () => s3Store({ ...host.s3("db"), ...options });
  const open = () => Veil.open(store(), { key });
  return {
    create: (n, overwrite) => Veil.createTable(store(), [row(n)], { key, index: { group: "exact" }, overwrite }),
    add: async (n) => (await open()).insertRows([row(n)]),
    flush: async () => (await open()).flush(),
    gc: async () => (await open()).gc({ graceSeconds: 0 }),
    rows: async () => (await open()).find("group", "all"),
  };
}

function fromCommand(host, { preconditions, singleWriter }) {
  const flags = ["--key-file", keyFile];
  if (preconditions) flags.push("--preconditions", preconditions);
  if (singleWriter) flags.push("--single-writer");
  const db = "s3://veil/db";
  async function veil(args, input) {
    const { code, stdout, stderr } = await runVeil([...args, ...flags], { env: host.awsEnv, input });
    if (code !== 0) throw new VeilError(/\[(\w+)]\n$/.exec(stderr)?.[1], stderr);
    return stdout;
  }
  return {
    create: (n, overwrite) => veil(["build", "-", db, "--index", "group", ...(overwrite ? ["--overwrite"] : [])], toLine(n)),
    add: (n) => veil(["add", db, "-"], toLine(n)),
    flush: () => veil(["flush", db]),
    gc: () => veil(["gc", db, "--grace", "0"]),
    rows: async () => (await veil(["get", db, "all"])).trim().split("\n").map((line) => JSON.parse(line)),
  };
}

const numbersIn = async (user) => (await user.rows()).map(({ n }) => n).sort((one, other) => one - other);

/** The host holds the root, the stash and the layers in use, and nothing else. */
async function assertCollected(host, options) {
  const { layers } = await (await Veil.open(s3Store({ ...host.s3("db"), ...options }), { key })).stats();
  const names = [...host.objects.keys()].map((path) => path.slice("/veil/db/".length));
  assert.deepEqual(names.filter((name) => !name.includes("/")), [ROOT]);
  assert.equal(names.filter((name) => name.endsWith("/stash.veil")).length, 1);
  assert.ok(new Set(names.map((name) => name.split("/")[0])).size <= 1 + layers);
}

async function live(host, user, options) {
  await user.create(0);
  await fails(user.create(0), "EXISTS");
  if (options.singleWriter) for (const n of [1, 2, 3, 4]) await user.add(n);
  else await Promise.all([1, 2, 3, 4].map(user.add));
  await user.flush();
  await user.gc();
  await assertCollected(host, options);
  await user.add(5);
  assert.deepEqual(await numbersIn(user), [0, 1, 2, 3, 4, 5]);

  await user.create(10, true);
  await user.add(11);
  await user.gc();
  await assertCollected(host, options);
  assert.deepEqual(await numbersIn(user), [10, 11]);
}

describe("create, write, race, overwrite and gc", { concurrency: 2 }, () => {
  for (const dialect of DIALECTS) {
    for (const [frontEnd, userOf] of [["npm", fromNpm], ["veil", fromCommand]]) {
      test(`${dialect}, from ${frontEnd}`, async () => {
        const host = await startDialect(dialect);
        const user = userOf(host, optionsFor(dialect));
        if (!WITHOUT_PRECONDITIONS.includes(dialect)) return live(host, user, optionsFor(dialect));
        await fails(user.create(0), "UNSUPPORTED", /single-?writer/i);
        assert.deepEqual([...host.objects.keys()].filter((path) => !path.endsWith("/probe.veil")), []);
      });

      test(`${dialect}, from ${frontEnd}, as a single writer`, async () => {
        const host = await startDialect(dialect);
        const options = { ...optionsFor(dialect), singleWriter: true };
        await live(host, userOf(host, options), options);
      });
    }
  }
});

describe("npm and veil race on a store that takes one write a second", { concurrency: true }, () => {
  for (const dialect of ["r2", "gcs"]) {
    test(dialect, async () => {
      const host = await startDialect(dialect, { writeIntervalMs: 1000 });
      const [npm, command] = [fromNpm, fromCommand].map((userOf) => userOf(host, optionsFor(dialect)));
      await npm.create(0);
      await Promise.all([npm.add(1), command.add(2), npm.add(3), command.add(4)]);
      assert.deepEqual(await numbersIn(npm), [0, 1, 2, 3, 4]);
    });
  }
});

for (const dialect of ["r2", "ceph", "gcs"]) {
  test(`Chromium writes to ${dialect}, under the documented CORS rule`, { skip: chromium.skip }, async (t) => {
    const host = await startDialect(dialect);
    const options = { ...host.s3("db"), ...optionsFor(dialect) };
    const outcome = await (await tab(t)).evaluate(write, { options, layout: "packed", key, keys, entries });
    assert.deepEqual(outcome, { found: [...answers, [1, 2, 3]], cleaned: true });
  });
}
