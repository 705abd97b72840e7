import assert from "node:assert/strict";
import { once } from "node:events";
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { createSecureServer } from "node:http2";
import { join } from "node:path";
import { test } from "node:test";
import { startGzipRangeHost, startNginx, startPythonHost, startSinglePageHost } from "../support/hosts/index.mjs";
import { listen, needs, run, serveFolder, startProxy, tempDir } from "../support/index.mjs";
import { assertHoldsRows, attempt, build, fails, veil } from "./common.mjs";

const [nginx, python, openssl] = [await needs("nginx"), await needs("python3"), await needs("openssl")];
const site = tempDir();
writeFileSync(join(site, "index.html"), `<!doctype html>${" ".repeat(100_000)}`);
for (const layout of ["files", "packed"]) {
  await build(join(site, "sub", layout), ["--layout", layout]);
  const holed = join(site, "holed", layout);
  cpSync(join(site, "sub", layout), holed, { recursive: true });
  for (const name of readdirSync(holed, { recursive: true }).filter((path) => /\/p?\d+\.veil$/.test(path))) rmSync(join(holed, name));
}

const HOSTS = {
  nginx: [nginx.skip, () => startNginx(site, "plain")],
  "nginx with gzip": [nginx.skip, () => startNginx(site, "gzip")],
  "nginx with a fallback page": [nginx.skip, () => startNginx(site, "singlePage")],
  "python -m http.server": [python.skip, () => startPythonHost(site)],
  "a single-page host": [false, () => startSinglePageHost(site)],
};

for (const [name, [skip, start]] of Object.entries(HOSTS)) {
  test(`reads from ${name}`, { skip }, async (t) => {
    const host = await start();
    t.after(host.stop);
    for (const layout of ["files", "packed"]) {
      await assertHoldsRows(`${host.url}/sub/${layout}`);
      await fails(["get", `${host.url}/holed/${layout}`, "g1"], /missing from the host; .* a cache may be mixing versions: .* \[CORRUPT]/);
    }
    await fails(["get", `${host.url}/elsewhere`, "g1"], /no database here.*\[NOT_FOUND]/);
  });
}

test("a host that ignores Range earns one warning", async () => {
  const { url } = await serveFolder(site);
  const { stderr } = await attempt(["get", `${url}/sub/packed/root.veil`, "g1", "g2"]);
  assert.match(stderr, /^veil: warning: .* ignores Range.*--layout files`\n$/);
});

test("Range on compressed bytes is named, and layout files works there", async () => {
  const { url } = await startGzipRangeHost(site);
  await fails(["get", `${url}/sub/packed`, "g1"], /compressed bytes.*--layout files.*\[UNSUPPORTED]/);
  await assertHoldsRows(`${url}/sub/files/`);
});

test("every key costs the same, and a device fetches the stash once", async () => {
  const proxy = await startProxy((await serveFolder(site)).url);
  const options = { env: { VEIL_STATE_DIR: tempDir() } };
  const traffic = async (value) => {
    await veil(["get", `${proxy.url}/sub/files`, value], options);
    return proxy.take();
  };
  const [root, stash] = await traffic("g1");
  assert.match(root.query, /x-fresh=/);
  assert.match(stash.path, /stash/);
  const sizes = async (value) => (await traffic(value)).map(({ bytes }) => bytes);
  const present = await sizes("g49");
  assert.equal(present.length, 1 + 4);
  assert.deepEqual(await sizes("absent"), present);
});

test("HTTPS needs a trusted certificate, and redirects are followed", { skip: openssl.skip }, async () => {
  const [key, cert] = ["key.pem", "cert.pem"].map((name) => join(tempDir(), name));
  const extensions = ["-addext", "subjectAltName=IP:127.0.0.1", "-addext", "basicConstraints=CA:FALSE"];
  await run(openssl.path, ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=test", ...extensions, "-keyout", key, "-out", cert], { check: true });
  const server = createSecureServer({ key: readFileSync(key), cert: readFileSync(cert) }, (request, response) => {
    response.end(readFileSync(join(site, request.url.split("?")[0])));
  });
  await once(server.listen(0, "127.0.0.1").unref(), "listening");
  const secure = `https://127.0.0.1:${server.address().port}`;
  await fails(["stats", `${secure}/sub/files`, "--retries", "0"], /certificate.*\[NETWORK]/);
  const { url } = await listen((request, response) => response.writeHead(301, { location: secure + request.url }).end());
  await assertHoldsRows(`${url}/sub/files`, { env: { SSL_CERT_FILE: cert } });
});

test("an endless body is cut off", async () => {
  const { url } = await listen((_request, response) => {
    const chunk = Buffer.alloc(1 << 20, "VEIL");
    response.on("drain", () => response.write(chunk)).write(chunk);
  });
  await fails(["stats", url], /larger than it should be \[CORRUPT]/);
});

test("a 403 means no database, and a URL's token stays out of messages", async () => {
  const queries = [];
  const { url } = await listen((request, response) => {
    queries.push(request.url);
    response.writeHead(request.url.startsWith("/private") ? 403 : 500).end(request.url);
  });
  const messages = [
    await fails(["stats", `${url}/private?token=hush`], /no database.*private.*\[NOT_FOUND]/),
    await fails(["stats", `${url}/broken?token=hush`, "--retries", "1"], /500 \[NETWORK]/),
    await fails(["stats", url.replace("//", "//ann:hush@")], /password \[BAD_INPUT]/),
    await fails(["flush", `${url}/db?token=hush`], /can only be read.*\[READ_ONLY]/),
  ];
  assert.doesNotMatch(messages.join(""), /hush/);
  assert.deepEqual(queries.map((query) => query.includes("token=hush")), [true, true, true]);
});
