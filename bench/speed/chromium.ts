// Runs the functions of `page/` in Chromium.
import { join, relative } from "node:path";
import { build } from "esbuild";
import { launch, type Page } from "puppeteer-core";
import { repoRoot } from "../../scripts/shell.js";
import type * as functions from "./page/index.js";
import { packageFolder, WORK } from "./places.js";
import { program, serveFolder } from "./support.js";

type Functions = typeof functions;

const SCRIPT = "/page.js";
const PACKAGE = `/${relative(repoRoot, packageFolder())}`;
const IMPORTS = { "veil-wasm": `${PACKAGE}/index.js`, "veil-wasm/worker": `${PACKAGE}/worker.js` };
const HTML = `<!doctype html><title>Benchmark</title><link rel="icon" href="data:,"><input type="file">
<script type="importmap">${JSON.stringify({ imports: IMPORTS })}</script>`;
/** These give the page a clock that is finer than 0.1 ms. */
const ISOLATED = {
  "cross-origin-opener-policy": "same-origin",
  "cross-origin-embedder-policy": "require-corp",
};

/** Tells the page's thread in a trace from those of the browser's own pages. */
const MARK = "traced page";

interface TraceEvent {
  name: string;
  pid: number;
  tid: number;
  /** The thread's CPU time, in microseconds. */
  tdur?: number;
}

export class Tab {
  readonly #page: Page;

  constructor(page: Page) {
    this.#page = page;
  }

  call<Name extends keyof Functions>(
    name: Name,
    ...args: Parameters<Functions[Name]>
  ): ReturnType<Functions[Name]> {
    const script = `import("${SCRIPT}").then((page) => page.${name}(...${JSON.stringify(args)}))`;
    return this.#page.evaluate(script) as ReturnType<Functions[Name]>;
  }

  /** The CPU time of the page's process so far. */
  async cpuMilliseconds(): Promise<number> {
    const session = await this.#page.createCDPSession();
    await session.send("Performance.enable");
    const { metrics } = await session.send("Performance.getMetrics");
    await session.detach();
    return 1000 * Number(metrics.find(({ name }) => name === "ProcessTime")?.value);
  }

  /** The CPU time of the longest task that the page's thread runs during `work`, from a trace. */
  async longestTask(work: () => Promise<unknown>): Promise<number> {
    await this.#page.tracing.start({ categories: ["-*", "toplevel", "blink.user_timing"] });
    await this.#page.evaluate(`void performance.mark("${MARK}")`);
    await work();
    const trace = new TextDecoder().decode(await this.#page.tracing.stop());
    const { traceEvents } = JSON.parse(trace) as { traceEvents: TraceEvent[] };
    const mark = traceEvents.find(({ name }) => name === MARK);
    const tasks = traceEvents.filter(
      ({ pid, tid, tdur }) => pid === mark?.pid && tid === mark.tid && tdur !== undefined,
    );
    if (tasks.length === 0) throw new Error("the trace holds no task of the page");
    return tasks.reduce((longest, { tdur = 0 }) => Math.max(longest, tdur), 0) / 1000;
  }

  /** Starts afresh, with `path` chosen in the file input. */
  async reloadWithFile(path: string): Promise<void> {
    await this.#page.reload();
    const input = await this.#page.$("input");
    await input?.uploadFile(path);
  }
}

/** A new browser with an empty profile. */
export async function withTab<T>(use: (tab: Tab) => Promise<T>): Promise<T> {
  const entryPoints = [join(import.meta.dirname, "page/index.ts")];
  const { outputFiles } = await build({
    entryPoints,
    bundle: true,
    format: "esm",
    external: ["veil-wasm"],
    write: false,
  });
  const host = await serveFolder(repoRoot, {
    headers: ISOLATED,
    files: { "/index.html": HTML, [SCRIPT]: String(outputFiles[0]?.text) },
  });
  const browser = await launch({
    executablePath: await program("chromium"),
    userDataDir: join(WORK, `profile-${host.port}`),
    args: [
      "--no-sandbox",
      "--disable-gpu",
      "--no-proxy-server",
      "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ],
    // Reporting each request to the driver would slow the floors, and so flatter the ratios.
    networkEnabled: false,
    protocolTimeout: 0,
  });
  try {
    const page = await browser.newPage();
    await page.goto(host.url);
    return await use(new Tab(page));
  } finally {
    await browser.close();
    host.stop();
  }
}
