import assert from "node:assert/strict";
import { describe, test } from "node:test";
import { seededRandom } from "../support/index.mjs";
import { CELL, fails, FRESH, LAYER, object, ranged, ROOT, WHOLE } from "./helpers.mjs";

let places = 0;

/**
 * What every store must do. `open(place)` gives `{ store, fill }` for an empty place of that name,
 * where `fill` is a store that writes to it, if `store` cannot. `racy` marks a host whose
 * preconditions are not atomic, and `native` a store of the command, which only the core calls.
 */
export function conformance(title, open, { skip = false, readOnly = false, racy = false, native = false } = {}) {
  const check = (name, body) =>
    test(name, async () => {
      const place = `place-${++places}`;
      const { store, fill = store } = await open(place);
      await body(store, fill, place);
    });
  describe(title, { skip }, () => {
    reading(check);
    if (!native) calledByApps(check, readOnly);
    if (readOnly) return;
    writing(check, open);
    if (!racy) racing(check);
  });
}

function reading(check) {
  check("a missing object is undefined, whole or by range", async (store) => {
    assert.equal(await store.get(ROOT, FRESH), undefined);
    for (const how of [{ maxBytes: 16 }, ranged(0, 10), ranged(100, 10), ranged(1 << 20, 10)]) {
      assert.equal(await store.get(CELL, how), undefined);
    }
  });

  check("objects come back as they went in", async (store, fill) => {
    for (const size of [4, 1000, 1 << 20]) {
      await fill.put(`${LAYER}/${size}.veil`, object(size), {});
      assert.deepEqual((await store.get(`${LAYER}/${size}.veil`, { maxBytes: size })).bytes, object(size));
    }
  });

  check("a range is exact, and is cut at the object's end", async (store, fill) => {
    const bytes = object(200_000);
    await fill.put(CELL, bytes, {});
    const random = seededRandom("ranges");
    const ranges = [[0, 1], [0, 200_000], [199_999, 1], [199_990, 50], [200_000, 5], [300_000, 5], [7, 0]];
    while (ranges.length < 12) ranges.push([random.int(200_000), random.int(100_000)]);
    const found = await Promise.all(ranges.map(([offset, length]) => store.get(CELL, ranged(offset, length))));
    assert.deepEqual(
      found.map((each) => each.bytes),
      ranges.map(([offset, length]) => bytes.slice(offset, offset + length)),
    );
  });

  check("an object over maxBytes is CORRUPT", async (store, fill) => {
    await fill.put(CELL, object(1000), {});
    await fails(store.get(CELL, { maxBytes: 999 }), "CORRUPT");
  });

  check("a fresh range sees the latest write, earns no warning, and has no version but the object's", async (store, fill) => {
    const how = { ...ranged(0, 300), fresh: true, onWarning: assert.fail };
    assert.equal(await store.get(ROOT, how), undefined);
    for (const seed of [1, 2, 3]) {
      const root = object(100_000, seed);
      await fill.put(ROOT, root, {});
      const { bytes, version } = await store.get(ROOT, how);
      assert.deepEqual(bytes, root.slice(0, 300));
      if (version !== undefined) assert.equal(version, (await store.get(ROOT, FRESH)).version);
    }
  });

  check("a fresh read sees the latest write", async (store, fill) => {
    for (const seed of [1, 2, 3]) {
      await fill.put(ROOT, object(100, seed), {});
      assert.deepEqual((await store.get(ROOT, FRESH)).bytes, object(100, seed));
    }
  });
}

function writing(check, open) {
  check("ifVersion null writes only what is not there", async (store) => {
    assert.equal((await store.put(ROOT, object(8, 1), { ifVersion: null })).written, true);
    assert.deepEqual(await store.put(ROOT, object(8, 2), { ifVersion: null }), { written: false });
    assert.deepEqual((await store.get(ROOT, FRESH)).bytes, object(8, 1));
  });

  check("ifVersion writes only over that version", async (store) => {
    const first = await store.put(ROOT, object(8, 1), { ifVersion: null });
    assert.equal(typeof first.version, "string");
    assert.equal((await store.get(ROOT, FRESH)).version, first.version);
    const second = await store.put(ROOT, object(8, 2), { ifVersion: first.version });
    assert.equal(second.written, true);
    assert.notEqual(second.version, first.version);
    assert.deepEqual(await store.put(ROOT, object(8, 3), { ifVersion: first.version }), { written: false });
    assert.deepEqual(await store.get(ROOT, FRESH), { bytes: object(8, 2), version: second.version });
  });

  check("ifVersion does not bring a deleted object back", async (store) => {
    const { version } = await store.put(ROOT, object(8), { ifVersion: null });
    await store.delete([ROOT], {});
    assert.deepEqual(await store.put(ROOT, object(8), { ifVersion: version }), { written: false });
    assert.equal(await store.get(ROOT, FRESH), undefined);
  });

  check("only the view is written, and no memory is shared", async (store) => {
    const buffer = Buffer.concat([Buffer.alloc(9), object(20), Buffer.alloc(9)]);
    await store.put(CELL, buffer.subarray(9, 29), {});
    buffer.fill(0);
    (await store.get(CELL, WHOLE)).bytes.fill(0);
    assert.deepEqual((await store.get(CELL, WHOLE)).bytes, object(20));
  });

  check("a listing has names, sizes and times, and nothing of a neighbour", async (store, _fill, place) => {
    assert.deepEqual(await store.list({}), []);
    await (await open(`${place}0000`)).store.put("probe.veil", object(8), {});
    const before = Date.now();
    await store.put(ROOT, object(10), {});
    await store.put(CELL, object(20), {});
    const listed = (await store.list({})).sort((a, b) => a.bytes - b.bytes);
    assert.deepEqual(listed.map(({ name, bytes }) => [name, bytes]), [[ROOT, 10], [CELL, 20]]);
    // Some hosts keep whole seconds.
    for (const { modified } of listed) assert.ok(modified > before - 2000 && modified < Date.now() + 2000, String(modified));
  });

  check("delete removes what it is told to, and takes missing objects", async (store) => {
    for (const name of [ROOT, CELL]) await store.put(name, object(8), {});
    await store.delete([], {});
    await store.delete([CELL, `${LAYER}/never.veil`], {});
    assert.deepEqual((await store.list({})).map(({ name }) => name), [ROOT]);
  });
}

function calledByApps(check, readOnly) {
  check("a cancelled read is ABORTED", (store) => fails(store.get(ROOT, { ...FRESH, signal: AbortSignal.abort() }), "ABORTED"));

  check("a name that is not plain is refused", async (store) => {
    for (const name of ["", "../root.veil", "a/../../b", "/root.veil", ".credentials", "a//b", "a?b", "a%2fb", "a\\b"]) {
      await fails(store.get(name, WHOLE), "BAD_INPUT");
      if (!store.put) continue;
      await fails(store.put(name, object(4), {}), "BAD_INPUT");
      await fails(store.delete([name], {}), "BAD_INPUT");
    }
  });

  if (readOnly) {
    check("offers no way to write", (store) => assert.deepEqual([store.put, store.delete], [undefined, undefined]));
    return;
  }

  check("a cancelled call changes nothing", async (store) => {
    const signal = AbortSignal.abort();
    await store.put(ROOT, object(8, 1), {});
    await fails(store.put(ROOT, object(8, 2), { signal }), "ABORTED");
    await fails(store.delete([ROOT], { signal }), "ABORTED");
    await fails(store.list({ signal }), "ABORTED");
    assert.deepEqual((await store.get(ROOT, FRESH)).bytes, object(8, 1));
  });
}

function racing(check) {
  check("of 20 racing writers one wins, and readers see no mixture", async (store) => {
    let ifVersion = null;
    for (const round of [1, 2]) {
      const drafts = Array.from({ length: 20 }, (_, writer) => object(50_000, `${round}/${writer}`));
      const before = (await store.get(ROOT, FRESH))?.bytes;
      const [results, seen] = await Promise.all([
        Promise.all(drafts.map((bytes) => store.put(ROOT, bytes, { ifVersion }))),
        Promise.all(drafts.map(() => store.get(ROOT, FRESH))),
      ]);
      const winners = drafts.filter((_, writer) => results[writer].written);
      assert.equal(winners.length, 1);
      const after = await store.get(ROOT, FRESH);
      assert.deepEqual(after.bytes, winners[0]);
      for (const each of seen) assert.deepEqual(each?.bytes, each?.version === after.version ? winners[0] : before);
      ifVersion = after.version;
    }
  });
}
