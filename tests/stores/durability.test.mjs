// A write that the disk did not confirm is never acknowledged, though readers can see it.
import assert from "node:assert/strict";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { s3Store, Veil } from "veil-wasm";
import { folderStore } from "veil-wasm/node";
import { failingSync, needsFailingDisk } from "../support/hosts/index.mjs";
import { cliPath, repoRoot, run, runVeil, scrubbedEnv, startServer, tempDir } from "../support/index.mjs";
import { fails } from "./helpers.mjs";
import { key } from "./journeys.mjs";

const { skip } = await needsFailingDisk();
const keyFile = join(tempDir(), "key");
writeFileSync(keyFile, key, { mode: 0o600 });
const ROW = '{"by":"later"}\n';

const ADD_IN_CHILD = `import { Veil } from "veil-wasm"; import { folderStore } from "veil-wasm/node";
  const db = await Veil.open(folderStore(process.argv[1]), { key: process.env.KEY });
  await db.insertRows([${ROW}]).then(() => console.log("acknowledged"), (error) => console.log(error.code, error.inDoubt));`;

async function createIn(dir) {
  await Veil.createTable(folderStore(dir), [{ by: "first" }], { key, index: { by: "exact" } });
  return dir;
}

async function laterRows(dir) {
  const db = await Veil.open(folderStore(dir), { key });
  return (await db.find("by", "later")).length;
}

function assertInDoubt({ code, stdout, stderr }) {
  assert.deepEqual([code, stdout], [1, ""], stderr);
  assert.match(stderr, /^veil: .*disk did not confirm.*may have reached the host.*\[ABORTED]\n$/);
  assert.equal(stderr.split("may have reached").length, 2);
}

test("in a folder, from npm and from veil", { skip }, async () => {
  const dir = await createIn(tempDir());
  const [strace, ...fault] = await failingSync(dir);
  const script = [process.execPath, "--input-type=module", "-e", ADD_IN_CHILD, dir];
  const { stdout, stderr } = await run(strace, [...fault, ...script], { cwd: repoRoot, env: scrubbedEnv({ KEY: key }) });
  assert.equal(stdout, "ABORTED true\n", stderr);
  assertInDoubt(await run(strace, [...fault, cliPath(), "add", dir, "-", "--key-file", keyFile], { env: scrubbedEnv(), input: ROW }));
  assert.equal(await laterRows(dir), 2);
});

for (const errno of ["EIO", "ENOSPC"]) {
  test(`on the server, whose sync fails with ${errno}`, { skip }, async (t) => {
    const dir = tempDir();
    const folder = await createIn(join(dir, "veil/db"));
    const server = await startServer({ dir, wrapper: await failingSync(folder, errno) });
    t.after(server.kill);
    // The probe lies in the same folder, and would fail first.
    const db = await Veil.open(s3Store({ ...server.s3("db"), singleWriter: true }), { key });
    const error = await fails(db.insertRows([JSON.parse(ROW)]), "ABORTED", /disk did not confirm/);
    assert.equal(error.inDoubt, true);
    assertInDoubt(await runVeil(["add", "s3://veil/db", "-", "--single-writer", "--key-file", keyFile], { env: server.awsEnv, input: ROW }));
    assert.equal(await laterRows(folder), 2);
  });
}
