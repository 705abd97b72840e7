import "./localhost.mjs";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { httpStore, memoryStore, s3Store } from "veil-wasm";
import { folderStore } from "veil-wasm/node";
import * as hosts from "../support/hosts/index.mjs";
import { needs, startServer, tempDir } from "../support/index.mjs";
import { conformance } from "./conformance.mjs";
import { lazy, presignerFor } from "./helpers.mjs";
import { nativeStore } from "./native.mjs";

const [nginx, python, moto, rclone] = await Promise.all([needs("nginx"), needs("python3"), hosts.needsMoto(), hosts.needsRcloneS3()]);
const dir = tempDir();
writeFileSync(join(dir, "index.html"), `<!doctype html>${" ".repeat(1000)}`);

conformance("memoryStore", () => ({ store: memoryStore() }));
conformance("folderStore", (place) => ({ store: folderStore(join(dir, place)) }));
conformance("the command's folder store", (place) => ({ store: nativeStore([join(dir, place)]) }), { native: true });

for (const [title, start, skip] of [
  ["nginx, by the recipe", () => hosts.startNginx(dir), nginx.skip],
  ["nginx with gzip", () => hosts.startNginx(dir, "gzip"), nginx.skip],
  ["nginx as a single-page host", () => hosts.startNginx(dir, "singlePage"), nginx.skip],
  ["python3 -m http.server", () => hosts.startPythonHost(dir), python.skip],
  ["a single-page host that ignores Range", () => hosts.startSinglePageHost(dir)],
  ["veil-static-server", () => startServer({ dir })],
]) {
  const host = lazy(start);
  const open = async (place) => ({ store: httpStore(`${(await host()).url}/veil/${place}`), fill: folderStore(join(dir, "veil", place)) });
  conformance(`httpStore on ${title}`, open, { skip, readOnly: true });
  const openNative = async (place) => ({ ...(await open(place)), store: nativeStore([`${(await host()).url}/veil/${place}`]) });
  conformance(`the command's HTTP store on ${title}`, openNative, { skip, readOnly: true, native: true });
}

const styles = {
  "": (host, place) => host.s3(place),
  ", under an awkward prefix": (host, place) => host.s3(`a b+c&d=(é)/${place}`),
  ", virtual-hosted": (host, place) => ({ ...host.s3(place), url: `http://veil.localhost:${host.port}/sub/${place}` }),
  ", with a session token": (host, place) => ({ ...host.s3(place), sessionToken: "token/with+odd=characters" }),
  ", presigned": (host, place) => ({ url: host.s3(place).url, presign: presignerFor(host, place) }),
  ", with public reads": (host, place) => ({ ...host.s3(place), publicReads: true }),
};
const [plain, awkward, virtual, token, presigned, publicReads] = Object.keys(styles);
const lone = { singleWriter: true };

for (const [title, start, variants, { options, ...traits } = {}] of [
  ["veil-static-server", () => startServer(), [plain, awkward, presigned, publicReads]],
  ["veil-static-server --private", () => startServer({ args: ["--private"] }), [plain]],
  ["moto", hosts.startMoto, [awkward, virtual, token, presigned], { skip: moto.skip, racy: true }],
  ["rclone", hosts.startRcloneS3, [awkward, token, presigned], { skip: rclone.skip, racy: true, options: lone }],
  ["rclone", () => hosts.startRcloneS3({ virtualHosted: true }), [virtual], { skip: rclone.skip, racy: true, options: lone }],
  ["a model of AWS", () => hosts.startDialect("aws"), [awkward]],
  ["a model of R2", () => hosts.startDialect("r2"), [plain]],
  ["a model of MinIO", () => hosts.startDialect("minio"), [plain]],
  ["a model of Ceph", () => hosts.startDialect("ceph"), [plain], { racy: true, options: lone }],
  ["a model of GCS", () => hosts.startDialect("gcs"), [plain], { options: { preconditions: "generation" } }],
  ["a model of B2", () => hosts.startDialect("b2"), [plain], { racy: true, options: lone }],
]) {
  const host = lazy(start);
  for (const variant of variants) {
    const open = async (place) => ({ store: s3Store({ ...styles[variant](await host(), place), ...options }) });
    conformance(`s3Store on ${title}${variant}`, open, traits);
  }
}

for (const [title, start, { args = [], ...traits } = {}] of [
  ["veil-static-server", () => startServer()],
  ["moto", hosts.startMoto, { skip: moto.skip, racy: true }],
  ["a model of GCS", () => hosts.startDialect("gcs"), { args: ["--preconditions", "generation"] }],
  ["a model of B2", () => hosts.startDialect("b2"), { args: ["--single-writer"], racy: true }],
]) {
  const host = lazy(start);
  const open = async (place) => ({ store: nativeStore([`s3://veil/${place}`, ...args], (await host()).awsEnv) });
  conformance(`the command's S3 store on ${title}`, open, { ...traits, native: true });
}
