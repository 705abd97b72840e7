// Runs every ```js block of the manual against the real server.
//
// - The blocks of a page run in order in Node, and each sees (or may declare again) the names before it.
//   Blocks fenced as ```js browser run likewise in Chromium. ```js no-run blocks are only parsed, and
//   ```ts blocks, which show signatures, are left alone.
// - `accessKeyId`, `secretAccessKey` and `passphrase` are defined, http://127.0.0.1:8080 is an empty
//   server, and the working folder holds zipcodes.csv, which a browser gets as the File `file`.
// - `// => value` after an expression, a declaration or a console.log(x) must equal its value, and may
//   go on over the next comment lines. `// => throws CODE` expects an error with that code.
import assert from "node:assert/strict";
import { copyFileSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { deserialize } from "node:v8";
import { blankPage, dataset, launchChromium, repoRoot, run, scrubbedEnv, startServer, tempDir } from "../support/index.mjs";
import { assertChecks, codeBlocks, instrument, prelude } from "./examples.mjs";

async function inNode(program) {
  const cwd = tempDir();
  mkdirSync(join(cwd, "node_modules"));
  symlinkSync(repoRoot, join(cwd, "node_modules/veil-wasm"));
  copyFileSync(dataset("zipcodes.csv"), join(cwd, "zipcodes.csv"));
  const save = `(await import("node:fs")).writeFileSync("checks", (await import("node:v8")).serialize(checks));`;
  writeFileSync(join(cwd, "examples.mjs"), `${program}\n${save}`);
  await run(process.execPath, ["examples.mjs"], { cwd, env: scrubbedEnv(), check: true });
  return deserialize(readFileSync(join(cwd, "checks")));
}

async function inChromium(program) {
  const context = await launchChromium();
  try {
    const page = await blankPage(context);
    return await page.evaluate(`(async () => {
      globalThis.file = new File([await (await fetch("/node_modules/vega-datasets/data/zipcodes.csv")).blob()], "zipcodes.csv");
      ${program}
      return checks;
    })()`);
  } finally {
    await context.close();
  }
}

async function runExamples(page) {
  const blocks = codeBlocks(page).filter(({ language }) => language === "js");
  for (const block of blocks) assert.match(block.tag, /^(|browser|no-run)$/, `${page}:${block.line} has an unknown tag`);
  for (const block of blocks.filter(({ tag }) => tag === "no-run")) instrument(block, { url: "" });

  for (const [tag, runner] of [["", inNode], ["browser", inChromium]]) {
    const chosen = blocks.filter((block) => block.tag === tag);
    if (chosen.length === 0) continue;
    const server = await startServer();
    const parts = chosen.map((block) => ({ line: block.line, ...instrument(block, server, { nested: true }) }));
    const body = parts.map(({ line, code }) => `{ globalThis.block = "${page}:${line}";\n${code}`).join("\n") + "}".repeat(parts.length);
    const program = `${prelude(server)}\ntry {${body}} catch (cause) { throw new Error(block + ": " + cause, { cause }); }`;
    assertChecks(await runner(program), parts.flatMap(({ places }) => places));
    await server.stop();
  }
  return blocks.filter(({ tag }) => tag !== "no-run").length;
}

for (const page of ["README.md", "docs/guide.md", "docs/api.md", "docs/apps.md"]) {
  test(`the examples of ${page} do what they say`, async (t) => {
    const ran = await runExamples(page);
    t.diagnostic(`${ran} blocks`);
    assert.ok(ran > 0, "the page has no example to run");
  });
}

test("an example that is wrong fails, with its line", async () => {
  const page = (...blocks) => {
    const path = join(tempDir(), "page.md");
    writeFileSync(path, blocks.map((code) => `\`\`\`js\n${code}\n\`\`\`\n`).join(""));
    return path;
  };
  await runExamples(page("const a = [1, 2]; // => [1,\n// 2]", "console.log(a.length); // => 2", "const a = 3;\na;\n// => 3"));
  await assert.rejects(runExamples(page("1 + 1; // => 3")), /page\.md:2/);
  await assert.rejects(runExamples(page("1; // => throws NOT_FOUND")), /no error/);
  await assert.rejects(runExamples(page("if (!passphrase) {\n1; // => 1\n}")), /page\.md:3/);
  await assert.rejects(runExamples(page("1;", "missing();")), /page\.md:5: ReferenceError/);
});
