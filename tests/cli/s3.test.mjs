import assert from "node:assert/strict";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { FAULTS, needsMoto, needsRcloneS3, startDialect, startFaultyProxy, startMoto, startRcloneS3 } from "../support/hosts/index.mjs";
import { listen, startProxy, startServer } from "../support/index.mjs";
import { assertHoldsRows, attempt, build, fails, parseLines, ROWS, toLines, veil } from "./common.mjs";

const server = await startServer();
const through = (proxy, env = {}) => ({ env: { ...server.awsEnv, AWS_ENDPOINT_URL: proxy.url, ...env } });
const direct = through(server);
const add = (db, n, options, args = []) => attempt(["add", db, "-", ...args], { ...options, input: toLines([{ group: "new", n }]) });
const added = async (db) => parseLines(await veil(["get", db, "new"], direct)).map((row) => row.n);

const STORES = {
  "veil-static-server --private": [false, () => startServer({ args: ["--private"] }), []],
  moto: [(await needsMoto()).skip, startMoto, []],
  "a model of R2": [false, () => startDialect("r2", { writeIntervalMs: 200 }), []],
  "rclone, which checks signatures": [(await needsRcloneS3()).skip, startRcloneS3, ["--single-writer"]],
  "a model of B2": [false, () => startDialect("b2"), ["--single-writer"]],
};

for (const [name, [skip, start, args]] of Object.entries(STORES)) {
  test(`a database's whole life on ${name}`, { skip }, async (t) => {
    const store = await start();
    t.after(store.stop);
    const [db, options] = ["s3://veil/a b+c/ü%20", { env: store.awsEnv }];
    if (args.length > 0) await fails(["build", "-", db, "--index", "group"], /--single-writer.*\[UNSUPPORTED]/, options);
    await build(db, args, options);
    await assertHoldsRows(db, options);
    assert.equal((await add(db, 1, options, args)).stdout, "Added 1 row.\n");
    await veil(["flush", db, ...args], options);
    assert.equal(await veil(["get", db, "new"], options), '{"group":"new","n":1}\n');
    await veil(["remove", db, "new", ...args], options);
    await veil(["rebuild", db, "--layout", "packed", ...args], options);
    assert.match(await veil(["gc", db, "--grace", "0", ...args], options), /^Deleted [1-9]/);
    assert.match(await veil(["gc", db, "--grace", "0", ...args], options), /^Deleted 0 .* kept 0/);
    await assertHoldsRows(db, options);
  });
}

test("gc pages through a long listing and leaves other files", async () => {
  await build("s3://veil/long", [], direct);
  const stray = join(server.dir, "veil/long", "0".repeat(32));
  mkdirSync(stray);
  for (let cell = 0; cell < 1100; cell++) writeFileSync(join(stray, `${cell}.veil`), "VEIL");
  writeFileSync(join(stray, "notes.txt"), "mine");
  assert.match(await veil(["gc", "s3://veil/long", "--grace", "0"], direct), /^Deleted 1,100 objects/);
  assert.deepEqual(readdirSync(stray), ["notes.txt"]);
});

test("writers through the server and in its folder lose nothing", async () => {
  await build("s3://veil/race", [], direct);
  const numbers = Array.from({ length: 16 }, (_, n) => n);
  const runs = await Promise.all(numbers.map((n) => add(n % 2 ? "s3://veil/race" : join(server.dir, "veil/race"), n, direct)));
  assert.deepEqual(runs.map(({ stderr }) => stderr).filter(Boolean), []);
  assert.deepEqual((await added("s3://veil/race")).sort((one, other) => one - other), numbers);
});

test("credentials: wrong, absent, and with a session token", async () => {
  await build("s3://veil/guarded", [], direct);
  await fails(["stats", "s3://veil/guarded"], /\[DENIED]/, through(server, { AWS_SECRET_ACCESS_KEY: "wrong" }));
  await fails(["stats", "s3://veil/guarded"], /line break.*\[DENIED]/, through(server, { AWS_SESSION_TOKEN: "a\nb" }));
  await fails(["stats", "s3://nowhere/guarded"], /NoSuchBucket \[NOT_FOUND]/, direct);
  const proxy = await startProxy(server.url);
  proxy.intercept = ({ headers }) => ({ status: 400, body: `<Code>ExpiredToken</Code>${headers["x-amz-security-token"]}` });
  const message = await fails(["stats", "s3://veil/guarded"], /ExpiredToken.*\[DENIED]/, through(proxy, { AWS_SESSION_TOKEN: "hush" }));
  assert.doesNotMatch(message, /hush/);
  assert.equal(proxy.log[0].headers["x-amz-security-token"], "hush");
  assert.match(proxy.log[0].headers.authorization, /SignedHeaders=\S*x-amz-security-token/);
});

test("the metadata service is asked only with --instance-credentials", async () => {
  let asked = 0;
  const credentials = { AccessKeyId: server.accessKeyId, SecretAccessKey: server.secretAccessKey, Token: "t", Expiration: "2999-01-01T00:00:00Z" };
  const mock = await listen((request, response) => {
    asked++;
    response.end(request.url.endsWith("/role") ? JSON.stringify(credentials) : "role");
  });
  await build("s3://veil/instance", [], direct);
  const options = through(server, { AWS_ACCESS_KEY_ID: undefined, AWS_SECRET_ACCESS_KEY: undefined, AWS_METADATA_ENDPOINT: mock.url });
  await assertHoldsRows("s3://veil/instance", options);
  assert.match((await add("s3://veil/instance", 1, options)).stderr, /AWS_ACCESS_KEY_ID.*\[DENIED]/);
  assert.equal(asked, 0);
  await add("s3://veil/instance", 2, options, ["--instance-credentials"]);
  assert.deepEqual(await added("s3://veil/instance"), [2]);
});

test("each fault, at each step of a write, ends in one row or a coded error", async () => {
  await Promise.all(FAULTS.map(async (fault) => {
    const [db, proxy] = [`s3://veil/fault-${fault}`, await startFaultyProxy(server.url)];
    await build(db, [], direct);
    // The root, the stash, the probe's four requests, then the commit: the root again, and its PUT.
    const acknowledged = [];
    for (let step = 0; step < 8; step++) {
      proxy.script = [...Array.from({ length: step }), fault];
      const { code, stderr } = await add(db, step, through(proxy), ["--timeout", "2"]);
      if (code === 0) acknowledged.push(step);
      else assert.match(`${fault} ${stderr}`, /^hiddenEtag .*ETag.*\[UNSUPPORTED]/);
    }
    assert.ok(proxy.log.some((entry) => entry.fault && entry.method === "PUT" && entry.path.endsWith("root.veil")));
    assert.deepEqual(await added(db), acknowledged, fault);
  }));
});

test("a write whose reply is lost says that it may have landed; one that is refused or never sent does not", async () => {
  const db = "s3://veil/doubt";
  await build(db, [], direct);
  const proxy = await startProxy(server.url);
  const isCommit = ({ method, path }) => method === "PUT" && path.endsWith("/root.veil");
  const failure = async (n) => {
    proxy.take();
    const { code, stdout, stderr } = await add(db, n, through(proxy), ["--retries", "0"]);
    assert.deepEqual([code, stdout], [1, ""], stderr);
    return stderr;
  };

  // The host takes the commit, and is out of reach from then on.
  proxy.intercept = async (entry, forward) => {
    if (isCommit(entry)) await forward();
    return proxy.log.some(isCommit) ? undefined : forward();
  };
  assert.match(await failure(1), /^veil: .*may have reached the host.*\[NETWORK]\n$/);

  proxy.intercept = (entry, forward) => (isCommit(entry) ? { status: 403 } : forward());
  const refused = await failure(2);
  proxy.intercept = ({ method }, forward) => (method === "PUT" ? undefined : forward());
  const neverSent = await failure(3);
  assert.match(refused, /\[DENIED]/);
  assert.match(neverSent, /probe\.veil.*\[NETWORK]/);
  assert.doesNotMatch(refused + neverSent, /may have reached/);
  assert.deepEqual(await added(db), [1]);
});

test("builds and reads are exact through a proxy that spoils one request in five", async () => {
  const faults = FAULTS.filter((fault) => !/stall|hidden/.test(fault));
  const proxy = await startFaultyProxy(server.url, { rate: 0.2, faults });
  for (const layout of ["files", "packed"]) {
    await build(`s3://veil/rough-${layout}`, ["--layout", layout, "--retries", "12"], through(proxy));
    await assertHoldsRows(`${proxy.url}/veil/rough-${layout}`, {}, ["--retries", "12"]);
  }
  assert.ok(proxy.log.filter(({ fault }) => fault).length > 10);
});

test("a build that the host cuts off leaves the database as it was", async () => {
  await build("s3://veil/kept", [], direct);
  const root = () => readFileSync(join(server.dir, "veil/kept/root.veil"));
  const [before, proxy] = [root(), await startProxy(server.url)];
  proxy.intercept = ({ method, path }, forward) => (method === "PUT" && path.endsWith("stash.veil") ? undefined : forward());
  const args = ["build", "-", "s3://veil/kept", "--index", "n", "--overwrite", "--retries", "1"];
  await fails(args, /\[NETWORK]/, { ...through(proxy), input: toLines(ROWS.slice(0, 10)) });
  assert.deepEqual(root(), before);
  await assertHoldsRows("s3://veil/kept", direct);
});
