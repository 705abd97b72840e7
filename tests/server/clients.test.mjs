import assert from "node:assert/strict";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { seededRandom, startServer } from "../support/index.mjs";
import { fileNames, fingerprint, writeFolder } from "./folders.mjs";
import { CLIENTS } from "./s3-clients.mjs";

const random = seededRandom("clients");
const source = writeFolder({
  // Past the size at which aws and rclone upload in parts.
  "large.bin": random.bytes(11 << 20),
  empty: "",
  "odd/a b+c&d=e%20<é>'.txt": "odd",
  ...Object.fromEntries(Array.from({ length: 20 }, (_, index) => [`many/${index % 3}/${index}`, random.bytes(100)])),
});

for (const { name, skip, connect } of CLIENTS) {
  test(`${name} uploads, lists, reads and deletes large, empty and oddly named files`, { skip }, async (t) => {
    const server = await startServer({ args: ["--private"] });
    t.after(server.stop);
    const client = connect(server);

    await client.upload(source, "files");
    assert.deepEqual(fingerprint(join(server.dir, "veil/files")), fingerprint(source));
    assert.deepEqual(await client.list("files"), fileNames(source));
    assert.deepEqual(fingerprint(await client.download("files")), fingerprint(source));

    await client.remove("files");
    assert.equal(existsSync(join(server.dir, "veil/files")), false);
    assert.deepEqual(fileNames(server.dir), []);
  });
}
