// Hosts that behave as real ones do. Each `start…` resolves to at least `{ url, stop() }`, listens
// on loopback, and ends with the test file.
export { documentedCors } from "./cors.mjs";
export { failingSync, needsFailingDisk } from "./disk.mjs";
export { FAULTS, startFaultyProxy } from "./faulty.mjs";
export { nginxRecipe, startNginx } from "./nginx.mjs";
export { needsMoto, needsRcloneS3, startMoto, startRcloneS3 } from "./s3.mjs";
export { startGzipRangeHost, startHashingHost, startPythonHost, startSinglePageHost } from "./static.mjs";
export { DIALECTS, startDialect } from "./dialects.mjs";
