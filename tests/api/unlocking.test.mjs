// Passkeys and staying unlocked: real Chromium, its virtual authenticator, real IndexedDB, the real server.
import assert from "node:assert/strict";
import { after, before, describe, test } from "node:test";
import { generateKey, s3Store, Veil } from "veil-wasm";
import { getPasskey } from "veil-wasm/passkey";
import { INSECURE_HOST, launchChromium, needs, packageOrigin, startServer, storedText } from "../support/index.mjs";

const { skip } = await needs("chromium");
const key = generateKey();

test("in Node, passkeys are unsupported", () => assert.rejects(getPasskey(), { code: "UNSUPPORTED", message: /browser/ }));

describe("in Chromium", { skip }, () => {
  let server, browser;
  before(async () => ([server, browser] = await Promise.all([startServer(), launchChromium()])));
  after(() => Promise.all([browser?.close(), server?.stop()]));

  const create = (name, options = { key }) => Veil.create(s3Store(server.s3(name)), [["k", "v"]], options);

  /** Loads the page afresh, with `veil`, `passkeys`, the `store` of this name, `failureOf` and `recalled`. */
  async function load(page, name, hostname = "localhost") {
    await page.goto((await packageOrigin()).replace("127.0.0.1", hostname));
    await page.evaluate(async (place) => {
      const [veil, passkeys] = await Promise.all([import("veil-wasm"), import("veil-wasm/passkey")]);
      const store = isSecureContext ? veil.s3Store(place) : veil.httpStore(place.url);
      const failureOf = (call) => call.then(() => "none", (error) => `${error.code}: ${error.message}`);
      const recalled = () => veil.Veil.open(veil.httpStore(place.url), { remembered: true }).then((db) => db.get("k"), (error) => error.code);
      Object.assign(globalThis, { veil, passkeys, store, failureOf, recalled });
    }, server.s3(name));
  }

  async function device(t, name, hostname) {
    const context = await browser.browser().newContext();
    t.after(() => context.close());
    const page = await context.newPage();
    await load(page, name, hostname);
    return page;
  }

  /** Resolves to a function that sends the authenticator a command. */
  async function plugIn(page, abilities) {
    const session = await page.context().newCDPSession(page);
    await session.send("WebAuthn.enable");
    const options = { protocol: "ctap2", ctap2Version: "ctap2_1", transport: "internal", hasResidentKey: true, hasUserVerification: true, isUserVerified: true, ...abilities };
    const { authenticatorId } = await session.send("WebAuthn.addVirtualAuthenticator", { options });
    return (command, given) => session.send(`WebAuthn.${command}`, { authenticatorId, ...given });
  }

  for (const [name, abilities] of Object.entries({ prf: { hasPrf: true }, hmac: { hasHmacSecret: true, transport: "usb" } })) {
    test(`a passkey (${name}) opens the database on a later visit, until its member is removed`, async (t) => {
      const owner = await create(name);
      await owner.addMember("other", { key: generateKey() });
      const page = await device(t, name);
      await plugIn(page, abilities);
      await page.evaluate(async (key) => {
        const db = await veil.Veil.open(store, { key });
        await db.addMember("phone", structuredClone(await passkeys.createPasskey({ name: "Ann" })));
      }, key);
      await owner.refresh();
      assert.deepEqual((await owner.members()).at(-1), { name: "phone", kind: "passkey" });
      await owner.removeMember("other");

      await load(page, name);
      const read = () => page.evaluate(async () => veil.Veil.open(store, await passkeys.getPasskey()).then((db) => db.get("k"), (error) => error.code));
      assert.deepEqual(await read(), ["v"]);
      await owner.removeMember("phone");
      assert.equal(await read(), "WRONG_SECRET");
    });
  }

  test("a passkey is the only secret just with passkeyOnly, and a second of the same name replaces nothing", async (t) => {
    const page = await device(t, "only");
    const authenticator = await plugIn(page, { hasPrf: true });
    const [refusal, members, second] = await page.evaluate(async () => {
      const passkey = await passkeys.createPasskey({ name: "Ann" });
      const refused = await failureOf(veil.Veil.create(store, [], passkey));
      const db = await veil.Veil.create(store, [], { ...passkey, passkeyOnly: true });
      return [refused, await db.members(), await failureOf(veil.Veil.open(store, await passkeys.createPasskey({ name: "Ann" })))];
    });
    assert.match(refusal, /^BAD_INPUT: .*one domain.*passkeyOnly/);
    assert.deepEqual(members, [{ name: "secret-1", kind: "passkey" }]);
    assert.match(second, /^WRONG_SECRET/);
    assert.equal((await authenticator("getCredentials")).credentials.length, 2);
  });

  test("the errors say what is missing: PRF, the user's consent, or a domain", async (t) => {
    const page = await device(t, "none");
    const authenticator = await plugIn(page, {});
    const failures = () => page.evaluate(async () => [await failureOf(passkeys.createPasskey({ name: "Ann" })), await failureOf(passkeys.getPasskey())]);
    for (const failure of await failures()) assert.match(failure, /^UNSUPPORTED: .*PRF/);
    await authenticator("setUserVerified", { isUserVerified: false });
    for (const failure of await failures()) assert.match(failure, /^ABORTED: no passkey was given/);
    await load(page, "none", "127.0.0.1");
    for (const failure of await failures()) assert.match(failure, /^BAD_INPUT: domain .*IP address/);
    await load(page, "none", INSECURE_HOST);
    for (const failure of await failures()) assert.match(failure, /^UNSUPPORTED: .*HTTPS/);
  });

  test("staying unlocked is opt-in, stores nothing readable, outlives a rekey and ends with its member", async (t) => {
    const passphrase = "plum ladder vivid otter quartz meadow";
    const owner = await create("kept");
    await owner.addMember("ann", { passphrase });
    const page = await device(t, "kept");
    await page.evaluate(async (passphrase) => void (globalThis.db = await veil.Veil.open(store, { passphrase })), passphrase);
    assert.deepEqual(await page.evaluate(async () => [await veil.isRemembered(store), await recalled()]), [false, "WRONG_SECRET"]);

    const slotKey = await page.evaluate(async () => {
      const encrypt = crypto.subtle.encrypt.bind(crypto.subtle);
      let plain;
      crypto.subtle.encrypt = (cipher, sealingKey, bytes) => ((plain = [...bytes]), encrypt(cipher, sealingKey, bytes));
      await db.remember();
      return plain.slice(1);
    });
    const stored = await storedText(page);
    assert.equal(slotKey.length, 32);
    assert.match(stored, /veil-remembered: .*"unreadable key"/);
    assert.ok(!stored.includes(passphrase) && !stored.includes(Buffer.from(slotKey).toString("hex")));

    await owner.rekey();
    await load(page, "kept");
    assert.deepEqual(await page.evaluate(async () => [await veil.isRemembered(store), await recalled()]), [true, ["v"]]);
    const inReader = await page.evaluate(async (url) => {
      const reader = await import("veil-wasm/reader");
      await reader.init("/dist/veil-reader.wasm");
      return (await reader.Veil.open(reader.httpStore(url), { remembered: true })).get("k");
    }, server.s3("kept").url);
    assert.deepEqual(inReader, ["v"]);

    await owner.removeMember("ann");
    assert.deepEqual(await page.evaluate(async () => [await recalled(), await veil.isRemembered(store)]), ["WRONG_SECRET", false]);
  });

  test("a remembered secret can be forgotten, expires, and cannot be given more time", async (t) => {
    await create("brief", { key, formatVersion: 1 });
    const page = await device(t, "brief");
    const remember = (options) => page.evaluate(async ([key, options]) => (await veil.Veil.open(veil.httpStore(store.id), { key })).remember(options), [key, options]);
    const recalledAfter = async (minutes) => {
      await page.clock.setFixedTime(Date.now() + minutes * 60_000);
      return page.evaluate(() => recalled());
    };
    for (const forget of [() => veil.forgetSecret(store), () => veil.Veil.forget(store)]) {
      await remember();
      await page.evaluate(forget);
      assert.doesNotMatch(await storedText(page), /unreadable key/);
    }

    await remember({ seconds: 3600 });
    assert.deepEqual([await recalledAfter(55), await recalledAfter(61)], [["v"], "WRONG_SECRET"]);
    assert.doesNotMatch(await storedText(page), /unreadable key/);

    await remember({ seconds: 3600 });
    await page.evaluate(async () => {
      const done = (request) => new Promise((resolve) => request.addEventListener("success", () => resolve(request.result)));
      const secrets = (await done(indexedDB.open("veil-remembered"))).transaction("secrets", "readwrite").objectStore("secrets");
      await done(secrets.put({ ...(await done(secrets.get(store.id))), expires: null }, store.id));
    });
    assert.equal(await page.evaluate(() => recalled()), "WRONG_SECRET");
  });

  test("a worker remembers for the page, and destroying the database forgets", async (t) => {
    await create("worker");
    const page = await device(t, "worker");
    const outcomes = await page.evaluate(async (key) => {
      const { Veil: InWorker } = await import("veil-wasm/worker");
      await (await InWorker.open(store, { key })).remember();
      const db = await InWorker.open(store, { remembered: true });
      await db.addMember("phone", { key: veil.generateKey(), passkey: true });
      const before = [await db.members(), await veil.isRemembered(store)];
      await db.destroy();
      return [...before, await veil.isRemembered(store)];
    }, key);
    assert.deepEqual(outcomes, [[{ name: "secret-1", kind: "key" }, { name: "phone", kind: "passkey" }], true, false]);
  });

  test("over plain HTTP nothing is remembered, and the error says why", async (t) => {
    await create("insecure");
    const page = await device(t, "insecure", INSECURE_HOST);
    assert.match(await page.evaluate(async (key) => failureOf((await veil.Veil.open(store, { key })).remember()), key), /^UNSUPPORTED: .*HTTPS/);
  });
});
