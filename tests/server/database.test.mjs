import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { Veil, generateKey, httpStore, s3Store } from "veil-wasm";
import { folderStore } from "veil-wasm/node";
import { startServer, tempDir } from "../support/index.mjs";
import { fileNames } from "./folders.mjs";
import { CLIENTS } from "./s3-clients.mjs";

const key = generateKey();
const entries = Array.from({ length: 400 }, (_, index) => [`key ${index % 40}`, { index }]);
const source = tempDir();
for (const layout of ["files", "packed"]) {
  await (await Veil.create(folderStore(join(source, layout)), entries, { key, layout })).close();
}

async function assertReadsBack(store) {
  const db = await Veil.open(store, { key });
  for (const wanted of ["key 0", "key 39", "absent"]) {
    assert.deepEqual(await db.get(wanted), entries.filter(([name]) => name === wanted).map(([, value]) => value));
  }
  await db.verify();
  await db.close();
}

for (const { name, skip, connect } of CLIENTS) {
  test(`${name} moves a database to the server and back, and deletes it`, { skip }, async (t) => {
    const server = await startServer();
    t.after(server.stop);
    const client = connect(server);
    const served = (layout) => httpStore(`${server.url}/veil/moved/${layout}`);

    await client.upload(source, "moved");
    assert.deepEqual(await client.list("moved"), fileNames(source));
    const copy = await client.download("moved");
    for (const layout of ["files", "packed"]) {
      await assertReadsBack(served(layout));
      await assertReadsBack(folderStore(join(copy, layout)));
    }

    await client.remove("moved");
    await assert.rejects(Veil.open(served("files"), { key }), { code: "NOT_FOUND" });
  });
}

test("writers through the server and straight into its folder lose nothing", async (t) => {
  const server = await startServer();
  t.after(server.stop);
  const stores = [s3Store(server.s3("shared")), folderStore(join(server.dir, "veil/shared"))];
  await (await Veil.create(stores[0], [], { key })).close();
  const counts = Array.from({ length: 10 }, (_, count) => count);

  await Promise.all(
    stores.map(async (store, writer) => {
      const db = await Veil.open(store, { key });
      for (const count of counts) await db.add(`writer ${writer}`, count);
      await db.close();
    }),
  );
  const db = await Veil.open(httpStore(`${server.url}/veil/shared`), { key });
  assert.deepEqual(await db.getMany(["writer 0", "writer 1"]), [counts, counts]);
  await db.close();
});
