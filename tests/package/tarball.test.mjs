// The packed package, installed outside the checkout, in each way that apps use it.
import assert from "node:assert/strict";
import { readFileSync, readdirSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { after, describe, test } from "node:test";
import { promisify } from "node:util";
import { deserialize } from "node:v8";
import { gzipSync } from "node:zlib";
import * as esbuild from "esbuild";
import { s3Store, Veil } from "veil-wasm";
import webpack from "webpack";
import { launchChromium, repoRoot, run, serveFolder, startProcess, startServer } from "../support/index.mjs";
import { evaluateIn, outcomeOf, packedApp, userEnv, writeFiles } from "./consumer.mjs";
import { assertChecks, codeBlocks, instrument, prelude } from "./examples.mjs";
import { undocumentedByExport } from "./exports.mjs";

const WASM_IN_BASE64 = btoa("\0asm\x01\0");

const { packed, tarball, app } = await packedApp();
const installed = join(app, "node_modules/veil-wasm");

const toolPath = (name) => join(repoRoot, "node_modules/.bin", name);
const tool = (name, args, cwd = app) => run(toolPath(name), args, { cwd, env: userEnv, check: true });

const chromium = await launchChromium();
after(() => chromium.close());

describe("the tarball", () => {
  test("holds the Wasm, types and licences, and no sources or build paths", () => {
    const files = packed.files.map(({ path }) => path);
    for (const file of ["dist/veil.wasm", "dist/veil-reader.wasm", "dist/veil-converter.wasm", "dist/types/index.d.ts", "dist/NOTICES.txt", "dist/site/index.html", "LICENSE", "README.md"]) {
      assert.ok(files.includes(file), `${file} is missing`);
    }
    assert.deepEqual(files.filter((file) => !file.startsWith("dist/")).sort(), ["LICENSE", "README.md", "package.json"]);
    const inlined = files.filter((file) => readFileSync(join(installed, file)).includes(WASM_IN_BASE64));
    assert.deepEqual(inlined.map(dirname).sort(), ["dist", "dist/cjs"], "one copy for import, and one for require");
    const buildPaths = [repoRoot, `${homedir()}/.c`];
    assert.deepEqual(files.filter((file) => buildPaths.some((path) => readFileSync(join(installed, file)).includes(path))), []);
  });

  test("installs with no script and no other package", () => {
    const { packages } = JSON.parse(readFileSync(join(app, "package-lock.json"), "utf8"));
    assert.deepEqual(Object.keys(packages), ["", "node_modules/veil-wasm"]);
    assert.equal(packages["node_modules/veil-wasm"].hasInstallScript, undefined);
  });

  test("has the veil-site command", async () => {
    assert.match((await run(join(app, "node_modules/.bin/veil-site"), ["--help"], { check: true })).stdout, /veil-site/);
  });

  test("is clean under publint", async () => {
    assert.match((await tool("publint", ["run", tarball, "--strict"])).stdout, /All good/);
  });

  test("is clean under arethetypeswrong", async () => {
    assert.match((await tool("attw", [tarball, "--no-definitely-typed"], repoRoot)).stdout, /veil-wasm\/slim/);
  });

  test("has types that a strict app can use, and that refuse wrong calls", async () => {
    writeFiles(app, {
      "typed/tsconfig.json": JSON.stringify({ compilerOptions: { strict: true, noEmit: true, module: "nodenext", target: "es2022", types: [] } }),
      "typed/app.ts": `
        import { Veil, VeilError, memoryStore, type Value } from "veil-wasm";
        import { init } from "veil-wasm/slim";
        import * as reader from "veil-wasm/reader";
        import { folderStore } from "veil-wasm/node";
        await init(new URL("veil.wasm", import.meta.url));
        const db: Veil = await Veil.create(folderStore("db"), [["a", 1]], { passphrase: "p" });
        export const values: Value[] = await db.get("a");
        const opened = await reader.Veil.open(reader.httpStore("db"), { passphrase: "p" });
        export const readers: reader.VeilReader[] = [db, opened];
        // @ts-expect-error
        await opened.add("a", 1);
        // @ts-expect-error
        await Veil.open(memoryStore(), {});
        // @ts-expect-error
        export const same = (error: VeilError) => error.code === "NO_SUCH_CODE";`,
    });
    assert.equal((await tool("tsc", ["--project", "typed"])).stdout, "");
  });

  for (const entry of ["index", "slim", "reader", "node", "worker"]) {
    test(`documents every export of ${entry}`, async () => {
      const exported = undocumentedByExport(join(installed, `dist/types/${entry}.d.ts`));
      const atRunTime = Object.keys(await import(join(installed, `dist/${entry}.js`)));
      assert.deepEqual(atRunTime.filter((name) => !exported.has(name)), [], "exports without a type");
      assert.deepEqual([...exported.values()].flat(), []);
    });
  }
});

const html = (script, head = "") => `<!doctype html><link rel="icon" href="data:,">${head}<script type="module" src="${script}"></script>`;

async function served(dir, path = "/") {
  const host = await serveFolder(dir);
  return outcomeOf(chromium, host.url + path).finally(host.stop);
}

const bundleWithEsbuild = (dir) => esbuild.build({ absWorkingDir: dir, entryPoints: ["src/index.js"], bundle: true, format: "esm", outdir: "dist" });

/** Each runs `src/index.js` of a folder, with no settings, and returns its `globalThis.outcome`. */
const WAYS = {
  async "Vite's dev server"(dir) {
    writeFiles(dir, { "index.html": html("/src/index.js") });
    const options = { cwd: dir, env: { ...userEnv, NO_COLOR: "1" }, ready: /Local: +(http:\S+)/ };
    const vite = await startProcess(toolPath("vite"), ["--host", "127.0.0.1", "--port", "0"], options);
    return outcomeOf(chromium, vite.match[1]).finally(() => vite.stop());
  },
  async "a Vite build"(dir) {
    writeFiles(dir, { "index.html": html("/src/index.js") });
    await tool("vite", ["build"], dir);
    return served(join(dir, "dist"));
  },
  async "webpack 5"(dir) {
    const stats = await promisify(webpack)({ context: dir, mode: "production", output: { path: join(dir, "dist") } });
    const { errors, warnings } = stats.toJson({ all: false, errors: true, warnings: true });
    assert.deepEqual([...errors, ...warnings].filter(({ message }) => !/size limit|performance recommendations/.test(message)), []);
    writeFiles(dir, { "dist/index.html": '<!doctype html><script src="main.js"></script>' });
    return served(join(dir, "dist"));
  },
  async esbuild(dir) {
    assert.deepEqual((await bundleWithEsbuild(dir)).warnings, []);
    writeFiles(dir, { "index.html": html("dist/index.js") });
    return served(dir);
  },
  "a plain module script"(dir) {
    const imports = { "veil-wasm": "/node_modules/veil-wasm/dist/index.js", "veil-wasm/worker": "/node_modules/veil-wasm/dist/worker.js" };
    writeFiles(dir, { "index.html": html("src/index.js", `<script type="importmap">${JSON.stringify({ imports })}</script>`) });
    return served(app, `${dir.slice(app.length)}/`);
  },
  async "a Web Worker"(dir) {
    await bundleWithEsbuild(dir);
    writeFiles(dir, {
      "index.html": html("page.js"),
      "worker.js": 'import "./dist/index.js"; postMessage(outcome);',
      "page.js": `Object.assign(new Worker("worker.js", { type: "module" }), {
        onmessage: ({ data }) => (globalThis.outcome = data),
        onerror: ({ message }) => { throw new Error(message); },
      });`,
    });
    return served(dir);
  },
  async Node(dir) {
    const program = `import "./src/index.js"; import fs from "node:fs"; import v8 from "node:v8";
      fs.writeFileSync("outcome", v8.serialize(outcome));`;
    const { stderr } = await run(process.execPath, ["--input-type=module"], { cwd: dir, env: userEnv, input: program, check: true });
    assert.equal(stderr, "");
    return deserialize(readFileSync(join(dir, "outcome")));
  },
};

let projects = 0;

/** A folder of the app whose `src/index.js` is `code`. */
function project(code) {
  const dir = join(app, `project-${projects++}`);
  writeFiles(dir, { "src/index.js": code });
  return dir;
}

describe("the README's first example", () => {
  for (const [way, runIn] of Object.entries(WAYS)) {
    test(`runs in ${way}`, async (t) => {
      const server = await startServer();
      t.after(server.stop);
      const [block] = codeBlocks("README.md");
      const { code, places } = instrument(block, server);
      assert.ok(places.length > 0, 'the example must show a result with "// =>"');
      const javascript = (await esbuild.transform(code, { loader: block.language })).code;
      assertChecks(await runIn(project(`${prelude(server)}\n${javascript}\nglobalThis.outcome = checks;`)), places);
    });
  }
});

const ROUND_TRIP = `const db = await Veil.create(memoryStore(), [["a", 1], ["a", "two"]], { key: generateKey() });
  globalThis.outcome = await db.get("a");`;

describe("veil-wasm/worker", () => {
  // Only esbuild leaves the worker's file behind, so that it must start from its text.
  const schemes = { "Vite's dev server": "http:", "a Vite build": "http:", "webpack 5": "http:", esbuild: "blob:", "a plain module script": "http:" };
  for (const [way, scheme] of Object.entries(schemes)) {
    test(`runs in ${way}, with no Wasm on the page`, async () => {
      const dir = project(`import { Veil, generateKey, memoryStore } from "veil-wasm/worker";
        delete globalThis.WebAssembly;
        let scheme;
        globalThis.Worker = new Proxy(Worker, { construct: (Real, [url, options]) => ((scheme = new URL(url, location).protocol), new Real(url, options)) });
        const db = await Veil.create(memoryStore(), [["a", 1]], { key: generateKey() });
        globalThis.outcome = [await db.get("a"), scheme];`);
      assert.deepEqual(await WAYS[way](dir), [[1], scheme]);
    });
  }
});

describe("the converter", () => {
  const CZECH = gzipSync(Buffer.from("name\nJi\xf8\xed Dvo\xf8\xe1k\nV\xecra \xc8ern\xe1\n", "latin1"));
  const ROWS = [{ name: "Jiří Dvořák" }, { name: "Věra Černá" }];
  // Each of Veil's Wasm files is compiled once, when it has been loaded. Node compiles a small one of its own.
  const reading = (start) =>
    project(`const compile = WebAssembly.compile;
      let compiled = 0;
      WebAssembly.compile = (bytes) => { compiled += bytes.byteLength > 200_000; return compile(bytes); };
      ${start}
      const fetched = () => performance.getEntriesByType("resource").some(({ name }) => name.includes("veil-converter"));
      await Veil.preview(new Blob(["name\\nJiří\\n"]));
      const early = [compiled, fetched()];
      const read = async () => (await Veil.preview(new Uint8Array([${[...CZECH]}]))).rows;
      globalThis.outcome = [early, await read(), await read(), compiled];`);
  const EXPECTED = [[1, false], ROWS, ROWS, 2];

  for (const [way, runIn] of Object.entries(WAYS)) {
    test(`is loaded on first need in ${way}`, async () => {
      assert.deepEqual(await runIn(reading('import { Veil } from "veil-wasm";')), EXPECTED);
    });
  }

  test("does not keep Vite from building an app's own worker", async () => {
    const dir = project(`const worker = new Worker(new URL("./worker.js", import.meta.url), { type: "module" });
      worker.onmessage = ({ data }) => (globalThis.outcome = data);`);
    writeFiles(dir, { "src/worker.js": `import { Veil } from "veil-wasm"; Veil.preview(new Uint8Array([${[...CZECH]}])).then(({ rows }) => postMessage(rows));` });
    assert.deepEqual(await WAYS["a Vite build"](dir), ROWS);
  });

  const SLIM_STARTS = [
    ["a Vite build", 'import url from "veil-wasm/veil.wasm?url"; await init(url);'],
    ["webpack 5", 'await init(new URL("veil-wasm/veil.wasm", import.meta.url));'],
    ["webpack 5", 'await init(new URL("veil-wasm/veil.wasm", import.meta.url), { converter: new URL("veil-wasm/veil-converter.wasm", import.meta.url) });'],
    ["esbuild", 'await init("/veil.wasm");'],
    ["Node", 'import fs from "node:fs"; await init(fs.readFileSync("veil.wasm"));'],
  ];
  for (const [way, start] of SLIM_STARTS) {
    test(`is loaded on first need by veil-wasm/slim in ${way}${start.includes("converter") ? ", from a URL" : ""}`, async () => {
      const dir = reading(`import { Veil, init } from "veil-wasm/slim";\n${start}`);
      writeFiles(dir, { "veil.wasm": readFileSync(join(installed, "dist/veil.wasm")) });
      assert.deepEqual(await WAYS[way](dir), EXPECTED);
    });
  }

  test("says so when it cannot be loaded, and is then tried again", async (t) => {
    const host = await serveFolder(join(installed, "dist"), { files: { "/page.html": "<!doctype html>" } });
    t.after(host.stop);
    const outcomes = await evaluateIn(
      app,
      `import { Veil, init } from "veil-wasm/slim";
      const outcomes = [];
      const read = (file) => Veil.preview(file).then(({ rows }) => rows, ({ code }) => code);
      for (const name of ["absent.wasm", "veil-reader.wasm", "page.html", "veil-converter.wasm"]) {
        await init("${host.url}/veil.wasm", { converter: "${host.url}/" + name });
        outcomes.push([await read(new Uint8Array([${[...CZECH]}])), await read(Buffer.from("name\\nZo\\xeb\\n", "latin1"))]);
      }
      console.log(JSON.stringify(outcomes));`,
    );
    const western = [{ name: "Zoë" }];
    assert.deepEqual(outcomes, [["NETWORK", "NETWORK"], ["BAD_INPUT", "BAD_INPUT"], ["UNSUPPORTED", western], [ROWS, western]]);
  });
});

describe("veil-wasm/slim", () => {
  const slim = (lines) => project(`import { Veil, generateKey, init, memoryStore } from "veil-wasm/slim";\n${lines}\n${ROUND_TRIP}`);

  test("takes the Wasm's URL from Vite, which then inlines none", async () => {
    const dir = slim('import url from "veil-wasm/veil.wasm?url"; await init(url);');
    assert.deepEqual(await WAYS["a Vite build"](dir), [1, "two"]);
    const assets = join(dir, "dist/assets");
    const scripts = readdirSync(assets).filter((name) => name.endsWith(".js") && !name.startsWith("veil-converter"));
    assert.deepEqual(scripts.map((name) => readFileSync(join(assets, name), "utf8").includes(WASM_IN_BASE64)), [false]);
  });

  test("takes the Wasm's URL from webpack", async () => {
    assert.deepEqual(await WAYS["webpack 5"](slim('await init(new URL("veil-wasm/veil.wasm", import.meta.url));')), [1, "two"]);
  });

  const bytes = 'import fs from "node:fs"; const bytes = fs.readFileSync(new URL(import.meta.resolve("veil-wasm/veil.wasm")));';
  for (const given of ["bytes", "new WebAssembly.Module(bytes)"]) {
    test(`takes ${given} in Node`, async () => {
      assert.deepEqual(await WAYS.Node(slim(`${bytes} await init(${given});`)), [1, "two"]);
    });
  }

  test("says what is wrong without init, or with a bad URL, and then still works", async (t) => {
    const host = await serveFolder(join(installed, "dist"), { files: { "/page.html": "<!doctype html>" } });
    t.after(host.stop);
    const [early, missing, notWasm, values] = await evaluateIn(
      app,
      `import { Veil, VeilError, generateKey, init, memoryStore } from "veil-wasm/slim";
      const failure = (call) => call.then(() => "no error", (error) => error instanceof VeilError ? error.message : "another class: " + error);
      const said = [await failure(Veil.open(memoryStore(), { passphrase: "p" }))];
      for (const name of ["absent.wasm", "page.html"]) said.push(await failure(init("${host.url}/" + name)));
      await init("${host.url}/veil.wasm");
      ${ROUND_TRIP}
      console.log(JSON.stringify([...said, outcome]));`,
    );
    for (const message of [early, missing, notWasm]) assert.doesNotMatch(message, /^(no error|another class)/);
    assert.match(early, /init/);
    assert.match(missing, /404/);
    assert.match(notWasm, /wasm/i);
    assert.deepEqual(values, [1, "two"]);
  });
});

describe("veil-wasm/reader", () => {
  const key = "7".repeat(64);
  const reading = (url, lines) =>
    project(`import { Veil, httpStore, init } from "veil-wasm/reader";\n${lines}
      globalThis.outcome = await (await Veil.open(httpStore("${url}"), { key: "${key}" })).get("a");`);
  const loading = {
    "a Vite build": 'import url from "veil-wasm/veil-reader.wasm?url"; await init(url);',
    "webpack 5": 'await init(new URL("veil-wasm/veil-reader.wasm", import.meta.url));',
    Node: 'import fs from "node:fs"; await init(fs.readFileSync(new URL(import.meta.resolve("veil-wasm/veil-reader.wasm"))));',
  };

  for (const [way, lines] of Object.entries(loading)) {
    test(`reads in ${way}`, async (t) => {
      const server = await startServer();
      t.after(server.stop);
      await Veil.create(s3Store(server.s3("read")), [["a", 1], ["a", "two"]], { key });
      assert.deepEqual(await WAYS[way](reading(`${server.url}/veil/read`, lines)), [1, "two"]);
    });
  }
});

describe("on a server", () => {
  test("importing compiles nothing, fetches nothing and sets no global", async () => {
    const touched = await evaluateIn(
      app,
      `const touched = [];
      for (const name of ["WebAssembly", "fetch", "window", "document", "indexedDB", "localStorage", "navigator"]) {
        Object.defineProperty(globalThis, name, { get: () => void touched.push(name) });
      }
      const before = new Set(Reflect.ownKeys(globalThis));
      for (const entry of ["veil-wasm", "veil-wasm/slim", "veil-wasm/reader", "veil-wasm/node", "veil-wasm/worker"]) await import(entry);
      console.log(JSON.stringify([...touched, ...Reflect.ownKeys(globalThis).filter((name) => !before.has(name)).map(String)]));`,
    );
    assert.deepEqual(touched, []);
  });

  test("a Vite server-side build runs", async () => {
    const dir = project(`import { Veil, generateKey, memoryStore } from "veil-wasm";\n${ROUND_TRIP}`);
    await tool("vite", ["build", "--ssr", "src/index.js"], dir);
    assert.deepEqual(await evaluateIn(dir, 'import "./dist/index.js"; console.log(JSON.stringify(outcome));'), [1, "two"]);
  });

  test("a folder store keeps a database, and all entries have one VeilError", async () => {
    const result = await evaluateIn(
      app,
      `import { Veil, VeilError, generateKey } from "veil-wasm";
      import * as slim from "veil-wasm/slim";
      import { folderStore } from "veil-wasm/node";
      const key = generateKey();
      await Veil.create(folderStore("folder-db"), [["a", 1]], { key });
      const values = await (await Veil.open(folderStore("folder-db"), { key })).get("a");
      const error = await folderStore("folder-db").get("root.veil", { maxBytes: 1 }).catch((error) => error);
      console.log(JSON.stringify([values, error instanceof VeilError, slim.VeilError === VeilError]));`,
    );
    assert.deepEqual(result, [[1], true, true]);
    assert.equal(readFileSync(join(app, "folder-db/root.veil"), "latin1").slice(0, 4), "VEIL");
  });
});
