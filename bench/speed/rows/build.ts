// `veil build` from a file to a folder: in memory, and under a memory cap.
import assert from "node:assert/strict";
import { mkdirSync, readdirSync, readFileSync, readlinkSync, rmSync, writeFileSync } from "node:fs";
import { open, type FileHandle } from "node:fs/promises";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import type { Figures, Row } from "veil-wasm";
import { NO_CACHE } from "../caching.js";
import { CAN_COMPRESS, NO_COMPRESS } from "../compressing.js";
import { check, forBoth, generate, rightAnswers, sync, type Input } from "../data.js";
import { toLine } from "../lineitem.js";
import { binary, costOf, keyArguments, tableArguments, veil } from "../native.js";
import { WORK } from "../places.js";
import {
  atMost,
  compared,
  count,
  inTurns,
  megabytes,
  seconds,
  timed,
  type Benchmark,
  type Figure,
} from "../report.js";
import { program, run, scrubbedEnv } from "../support.js";

const DATABASE = join(WORK, "database");
const SCRATCH = join(WORK, "scratch");
const PID_FILE = join(WORK, "pid");
/** One row in four holds this. */
const PLAINTEXT = "DELIVER IN PERSON";

/** Returns once the disk has freed the space, which is then no part of the next measurement. */
async function remove(path: string): Promise<void> {
  rmSync(path, { recursive: true, force: true });
  await sync(WORK);
}

async function timeBuild(
  input: Input,
  ...options: string[]
): Promise<{ time: number; peakBytes: number }> {
  const notingPid = ["sh", "-c", 'echo $$ >"$0"; exec "$@"', PID_FILE];
  const command = [
    binary("veil"),
    "build",
    input.path,
    DATABASE,
    ...tableArguments,
    ...keyArguments(),
    ...options,
  ];
  await remove(DATABASE);
  return costOf([...notingPid, ...command], scrubbedEnv({ TMPDIR: SCRATCH }));
}

async function timeAesPass(input: Input): Promise<number> {
  const openssl = await program("openssl");
  const output = join(WORK, "encrypted");
  const cipher = [
    "-aes-256-ctr",
    "-K",
    "0".repeat(64),
    "-iv",
    "0".repeat(32),
    "-bufsize",
    String(256 << 10),
  ];
  await remove(output);
  return timed(async () => {
    await run(openssl, ["enc", ...cipher, "-in", input.path, "-out", output], { check: true });
    await sync(output);
  });
}

async function checkDatabase(input: Input): Promise<Figures> {
  await veil("verify", DATABASE);
  await check(await rightAnswers(input, 100), async (key) => {
    const output = await veil("get", DATABASE, key, ...NO_CACHE);
    const lines = output.split("\n").filter(Boolean);
    return lines.map((line) => toLine(JSON.parse(line) as Row));
  });
  const figures = JSON.parse(await veil("stats", DATABASE, "--json")) as Figures;
  assert.equal(figures.records, input.rows);
  return figures;
}

/** Builds in turns with the floor, and checks the last build. */
async function measureBuilds(input: Input, rounds: number, options: string[]) {
  let peakBytes = 0;
  const times = await inTurns(rounds, {
    floor: () => timeAesPass(input),
    async veil() {
      const built = await timeBuild(input, ...options);
      peakBytes = Math.max(peakBytes, built.peakBytes);
      return built.time;
    },
  });
  const { storedBytes } = await checkDatabase(input);
  return { ...times, peakBytes, storedBytes };
}

async function compressedBuild(input: Input): Promise<Figure[]> {
  const { veil: time, floor, peakBytes, storedBytes } = await measureBuilds(input, 3, []);
  return [
    compared("compressed, time", seconds, time, ["AES pass", floor]),
    compared("compressed, peak memory", megabytes, peakBytes, ["input", input.bytes]),
    compared("compressed, stored", megabytes, storedBytes, ["input", input.bytes]),
  ];
}

export const build: Benchmark = (scale) =>
  forBoth(async (distribution) => {
    const input = await generate(distribution, distribution.rows * scale);
    const plain = await measureBuilds(input, 5, NO_COMPRESS);
    return [
      compared("time", seconds, plain.veil, ["AES pass", plain.floor], atMost(5)),
      compared("peak memory", megabytes, plain.peakBytes, ["input", input.bytes], atMost(1.5)),
      compared("stored", megabytes, plain.storedBytes, ["input", input.bytes]),
      ...(CAN_COMPRESS ? await compressedBuild(input) : []),
    ];
  });

/** The build's temporary file has no name, so it is reached through the process that holds it. */
async function openScratchFile(): Promise<FileHandle | undefined> {
  try {
    const pid = readFileSync(PID_FILE, "utf8").trim();
    const folder = `/proc/${pid}/fd`;
    const descriptors = readdirSync(folder).map((name) => join(folder, name));
    const found = descriptors.find((path) => readlinkSync(path).startsWith(SCRATCH));
    return found === undefined ? undefined : await open(found);
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === "ENOENT") return undefined;
    throw error;
  }
}

async function catchScratchFile(building: Promise<unknown>): Promise<FileHandle> {
  const ending = building.then(() => true);
  let isOver = false;
  while (!isOver) {
    const file = await openScratchFile();
    if (file) return file;
    isOver = await Promise.race([ending, sleep(5, false)]);
  }
  throw new Error("the build opened no temporary file");
}

async function holdsPlaintext(file: FileHandle): Promise<boolean> {
  const buffer = Buffer.alloc(4 << 20);
  for (;;) {
    const { bytesRead } = await file.read(buffer);
    if (bytesRead === 0) return false;
    if (buffer.subarray(0, bytesRead).includes(PLAINTEXT)) return true;
  }
}

async function timeCappedBuild(input: Input, cap: number) {
  mkdirSync(SCRATCH, { recursive: true });
  writeFileSync(PID_FILE, "none");
  const building = timeBuild(input, "--memory", String(cap), ...NO_COMPRESS);
  const scratch = await catchScratchFile(building);
  const { time, peakBytes } = await building;
  const { size: scratchBytes } = await scratch.stat();
  const source = await open(input.path);
  assert(await holdsPlaintext(source).finally(() => source.close()), "the scan misses plaintext");
  assert(scratchBytes > input.bytes / 2, "the build did not spill");
  assert(!(await holdsPlaintext(scratch)), "the temporary file holds plaintext");
  assert.deepEqual(readdirSync(SCRATCH), [], "temporary files were left");
  // Freeing the file would have been the build's work, had it not been held open here.
  const freeingTime = await timed(() => scratch.close());
  return { time: time + freeingTime, peakBytes, scratchBytes };
}

export const spill: Benchmark = (scale) =>
  forBoth(async (distribution) => {
    const small = await generate(distribution, distribution.rows * scale);
    const large = await generate(distribution, 36e6 * scale);
    const cap = Math.round(Math.max(2 ** 30 * scale, 128 << 20));
    const { uncapped } = await inTurns(3, {
      uncapped: async () => (await timeBuild(small, ...NO_COMPRESS)).time,
    });
    const { time, peakBytes, scratchBytes } = await timeCappedBuild(large, cap);
    await checkDatabase(large);
    const nanoseconds = (value: number) => `${count(value * 1e6)} ns`;
    return [
      { what: "time", veil: seconds(time) },
      compared(
        "time per row",
        nanoseconds,
        time / large.rows,
        ["6 million rows", uncapped / small.rows],
        atMost(2),
      ),
      compared("peak memory", megabytes, peakBytes, ["cap", cap], atMost(1)),
      compared("temporary file", megabytes, scratchBytes, ["input", large.bytes]),
    ];
  });
