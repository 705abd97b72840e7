import assert from "node:assert/strict";
import { test } from "node:test";
import { CreateMultipartUploadCommand, PutObjectCommand, UploadPartCommand } from "@aws-sdk/client-s3";
import { startNginx } from "../support/hosts/index.mjs";
import { needs, startServer } from "../support/index.mjs";
import { fileNames } from "./folders.mjs";
import { sdkClient } from "./s3-clients.mjs";

const { skip } = await needs("nginx");

test("nginx, by the recipe, serves the folder's databases and not its credentials, uploads or pages", { skip }, async (t) => {
  const generating = await startServer({ env: { VEIL_ACCESS_KEY_ID: "", VEIL_SECRET_ACCESS_KEY: "" } });
  await generating.stop();
  const server = await startServer({ dir: generating.dir });
  t.after(server.stop);
  const client = sdkClient(server);
  for (const Key of ["db/root.veil", "page.html"]) await client.send(new PutObjectCommand({ Bucket: "veil", Key, Body: "VEIL" }));
  const unfinished = { Bucket: "veil", Key: "db/large.veil" };
  const { UploadId } = await client.send(new CreateMultipartUploadCommand(unfinished));
  await client.send(new UploadPartCommand({ ...unfinished, UploadId, PartNumber: 1, Body: "part" }));

  const nginx = await startNginx(server.dir);
  t.after(nginx.stop);
  const names = fileNames(server.dir);
  assert.ok(names.includes(".credentials") && names.some((name) => name.includes(UploadId)));
  for (const name of names) {
    const { status } = await fetch(`${nginx.url}/${name}`, { method: "HEAD" });
    assert.equal(status, name === "veil/db/root.veil" ? 200 : 404, name);
  }
});
