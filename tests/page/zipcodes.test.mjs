import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { dataset } from "../support/index.mjs";
import { allRows, button, chooseFile, create, field, filesIn, search, startHost, unlock } from "./driver.mjs";

const host = await startHost();

// The file has no quoted fields, so splitting it is a reading independent of ours.
const text = readFileSync(dataset("zipcodes.csv"), "utf8");
const [header, ...rows] = text.trim().split(/\r?\n/).map((line) => line.split(","));
const CITY = header.indexOf("city");
const CITIES = { Washington: 300, Springfield: 110, Zwolle: 1, Atlantis: 0 };

test("zipcodes.csv goes in through the page, and another profile reads it with the same traffic for every city", async (t) => {
  assert.ok(!text.includes('"'));
  assert.equal(rows.length, 42_049);

  const owner = await host.visit(t, host.ownerUrl);
  await chooseFile(owner, dataset("zipcodes.csv"));
  await owner.getByText("Advanced", { exact: true }).click();
  await field(owner, "Whole answers for city").selectOption("Whole value");
  await owner.getByRole("row", { name: /^washington in city 300 /i }).waitFor();
  await create(owner, "zips");

  const reader = await host.visit(t, `${host.url}/#open=${host.url}/veil/zips`);
  await unlock(reader);
  await search(reader, "zwolle la");
  assert.deepEqual(await allRows(reader), rows.filter((row) => row[CITY] === "Zwolle"));

  await field(reader, "Look in").selectOption("city");
  await button(reader, "What the host sees").click();
  const traffic = [];
  for (const [city, count] of Object.entries(CITIES)) {
    host.takeRequests();
    await search(reader, city);
    const seen = host.takeRequests();
    traffic.push(seen.map(({ method, bytes }) => `${method} ${bytes}`));

    const expected = rows.filter((row) => row[CITY] === city);
    assert.equal(expected.length, count);
    assert.deepEqual(await allRows(reader), expected);

    // "What the host sees" lists just what the host saw.
    const listed = await reader.locator(".requests li").allTextContents();
    const actual = seen.map(({ path, bytes }) => `GET ${path.replace("/veil/zips/", "")} ${bytes.toLocaleString("en")} bytes`);
    assert.deepEqual(listed.map((line) => line.replace(/ from byte.*/, "")).sort(), actual.sort());
  }
  assert.equal(traffic[0].length, 4);
  assert.deepEqual(traffic, Array(4).fill(traffic[0]));
  t.diagnostic(`each search: ${traffic[0].join(", ")}`);

  // Random bytes spell a short name now and then; one of eight letters, almost never.
  const names = new Set(rows.map((row) => row[CITY].toLowerCase()).filter((city) => city.length >= 8));
  const starts = new Set([...names].map((name) => name.slice(0, 8)));
  const namesIn = (bytes) =>
    (bytes.toString("latin1").toLowerCase().match(/[ -~]{8,}/g) ?? []).filter((run) =>
      [...run].some((_, at) => starts.has(run.slice(at, at + 8)) && [...names].some((name) => run.startsWith(name, at))),
    );
  assert.equal(namesIn(Buffer.from("\0\0xSpringfield,\0")).length, 1);
  const stored = filesIn(host.server.dir);
  assert.ok(stored.includes("veil/zips/root.veil") && stored.length > 1);
  for (const file of stored) assert.deepEqual(namesIn(Buffer.concat([Buffer.from(file), readFileSync(join(host.server.dir, file))])), [], file);
});
