// The Python reader as a user meets it: on hosts, on a terminal, and with mistakes.
import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { Veil, generateKey, httpStore } from "veil-wasm";
import { folderStore } from "veil-wasm/node";
import { startGzipRangeHost, startSinglePageHost } from "../support/hosts/static.mjs";
import { listen, run, scrubbedEnv, startProxy, startServer, tempDir } from "../support/index.mjs";
import { READER, entryLine, python, read, refusal, skip } from "./reader.mjs";

const secret = { key: generateKey() };
const entries = Array.from({ length: 3000 }, (_, number) => [`k${number % 700}`, `value ${number} ${"x".repeat(50)}`]);
const expected = (key) => entries.filter(([owner]) => owner === key).map(entryLine);
const site = tempDir();
const options = { ...secret, overlap: { degree: 3, bytes: 64 } };
for (const layout of ["files", "packed"]) {
  await Veil.create(folderStore(join(site, "veil", layout)), entries, { ...options, layout, formatVersion: 1 });
  const db = await Veil.create(folderStore(join(site, "veil", `${layout}-2`)), entries, { ...options, layout, formatVersion: 2 });
  // Too large for the root, so that opening fetches a segment.
  await db.add("pending", "x".repeat(10_000));
}

test("over HTTP a lookup makes the requests that Veil's does, for present and absent keys", { skip }, async () => {
  const host = await startProxy((await startServer({ dir: site })).url);
  const traffic = () => host.take().map(({ path, range, bytes }) => `${path} ${range} ${bytes}`).sort();
  for (const url of ["files", "packed/", "files-2", "packed-2/"].map((name) => `${host.url}/veil/${name}`)) {
    for (const key of ["k5", "absent"]) {
      await (await Veil.open(httpStore(url), secret)).get(key);
      const veils = traffic();
      assert.deepEqual(await read(secret, "get", url, key), expected(key));
      assert.deepEqual(traffic(), veils);
    }
  }
  assert.equal((await read(secret, "export", `${host.url}/veil/packed`)).length, entries.length);
});

test("a host that ignores Range works, and other hosts' faults are named", { skip }, async () => {
  const [pages, gzip, failing] = await Promise.all([startSinglePageHost(site), startGzipRangeHost(site), listen((_, response) => response.writeHead(503).end())]);
  assert.deepEqual(await read(secret, "get", `${pages.url}/veil/packed`, "k5"), expected("k5"));
  await refusal("NOT_FOUND", secret, "export", `${pages.url}/elsewhere`);
  assert.match(await refusal("UNSUPPORTED", secret, "export", `${gzip.url}/veil/packed`), /compresses/);
  assert.match(await refusal("NETWORK", secret, "export", failing.url), /503/);
  const hangingUp = await listen((_, response) => response.destroy());
  await refusal("NETWORK", secret, "export", hangingUp.url);
});

test("a root without end is not read past the limit", { skip }, async () => {
  const endless = await listen((_, response) => {
    const chunk = Buffer.alloc(1 << 20);
    response.on("drain", () => response.write(chunk)).write(Buffer.concat([Buffer.from("VEILr\0\0\x01"), chunk]));
  });
  assert.match(await refusal("CORRUPT", secret, "export", endless.url), /size/);
});

test("mistakes are named, and no secret is repeated", { skip }, async () => {
  const dir = join(site, "veil/files");
  assert.match(await refusal("BAD_INPUT", {}, "export", dir), /VEIL_PASSPHRASE/);
  assert.doesNotMatch(await refusal("BAD_INPUT", { key: "hunter2" }, "export", dir), /hunter2/);
  assert.match(await refusal("BAD_INPUT", {}, "export", dir, "--key-file", join(dir, "lost.key")), /lost\.key/);
  assert.match(await refusal("BAD_INPUT", secret, "get", dir, "k5", "--by", "city"), /multimap/);
  assert.match(await refusal("BAD_INPUT", secret, "get", dir, "abc", "--hex"), /hex digits/);
  assert.match(await refusal("BAD_INPUT", secret, "export", "s3://veil/files"), /folder/);
});

test("a terminal gets a prompt that hides the passphrase", { skip }, async () => {
  const dir = tempDir();
  await Veil.create(folderStore(dir), [["k", "v"]], { passphrase: "h\u00fcsh" });
  const typist = `
import os, pty, sys
child, terminal = pty.fork()
if child == 0:
    os.execv(sys.executable, [sys.executable, *sys.argv[1:]])
screen = os.read(terminal, 4096)
os.write(terminal, sys.stdin.buffer.read())
while b"}" not in screen:
    screen += os.read(terminal, 4096)
sys.stdout.buffer.write(screen)`;
  const { stdout } = await run(python.path, ["-c", typist, READER, "export", dir], { env: scrubbedEnv(), input: "h\u00fcsh\n", check: true });
  assert.equal(stdout.replaceAll("\r", "").trim(), 'Passphrase: \n{"key":"k","value":"v"}');
});
