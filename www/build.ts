/** Builds the full page, the read-only search page and the `veil-site` command, from the built package. */
import { chmodSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { zipSync } from "fflate";
import { MANIFEST_PATH, manifestOf, sha256 } from "./site-manifest.js";

type Files = Record<string, Uint8Array>;

const ROOT = fileURLToPath(new URL("..", import.meta.url));
const BUNDLED_PACKAGES = ["preact", "fflate", "aws4fetch"];

const read = (path: string) => readFileSync(join(ROOT, path));

/** A classic script and not a module, so that a page opened from disk can still say why it will not work. */
async function bundle(
  entry: string,
  platform: "browser" | "node" = "browser",
): Promise<Uint8Array> {
  const { outputFiles } = await build({
    absWorkingDir: ROOT,
    entryPoints: [entry],
    bundle: true,
    write: false,
    platform,
    // The command finds the package that it is part of, so that the Wasm is not in it twice.
    // The page gives the converter as a Wasm file.
    external: platform === "node" ? ["veil-wasm"] : ["./veil-converter.js"],
    format: platform === "node" ? "esm" : "iife",
    minify: platform === "browser",
    target: "es2022",
    legalComments: "none",
    logLevel: "warning",
  });
  return Buffer.concat(outputFiles.map(({ contents }) => contents));
}

function licences(): Uint8Array {
  const texts = BUNDLED_PACKAGES.map((name) => {
    const folder = join("node_modules", name);
    const file =
      readdirSync(join(ROOT, folder)).find((entry) => /^licen[cs]e/i.test(entry)) ?? "LICENSE";
    return `${name}\n\n${read(join(folder, file))}`;
  });
  return Buffer.from([`veil-wasm\n\n${read("LICENSE")}`, ...texts].join("\n\n"));
}

/** `hosts` are those that the page may connect to. */
function html(hosts: string): Uint8Array {
  return Buffer.from(read("www/static/index.html").toString().replace("{{hosts}}", hosts));
}

function writeFolder(folder: string, files: Files): void {
  rmSync(join(ROOT, folder), { recursive: true, force: true });
  for (const [name, bytes] of Object.entries(files)) {
    const path = join(ROOT, folder, name);
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, bytes);
  }
}

/** Writes `dist/www`, `dist/site` and `dist/bin`. */
export async function buildPage(): Promise<void> {
  const shared: Files = {
    "veil-page/page.css": await bundle("www/styles/page.css"),
    "veil-page/icon.svg": read("www/static/icon.svg"),
    "veil-page/licences.txt": licences(),
  };

  const site: Files = {
    ...shared,
    "index.html": html("'self'"),
    "veil-page/page.js": await bundle("www/search-page.tsx"),
    "veil-page/worker.js": await bundle("www/worker/site-main.ts"),
    // Under the name that it has in older sites, so that `veil-site` leaves no stale file there.
    "veil-page/veil.wasm": read("dist/veil-reader.wasm"),
  };
  site[MANIFEST_PATH] = manifestOf(Object.values(site).map(sha256));
  writeFolder("dist/site", site);

  writeFolder("dist/www", {
    ...shared,
    "index.html": html("'self' https: http:"),
    "veil-page/page.js": await bundle("www/full-page.tsx"),
    "veil-page/worker.js": await bundle("www/worker/main.ts"),
    "veil-page/veil.wasm": read("dist/veil.wasm"),
    "veil-page/veil-converter.wasm": read("dist/veil-converter.wasm"),
    "veil-page/search-page.zip": zipSync(site),
  });

  writeFolder("dist/bin", { "veil-site.js": await bundle("www/veil-site.ts", "node") });
  chmodSync(join(ROOT, "dist/bin/veil-site.js"), 0o755);
}
