export { INSECURE_HOST, blankPage, launchChromium, packageOrigin } from "./browser.mjs";
export { cliPath, runVeil, scrubbedEnv } from "./cli.mjs";
export { dataset, repoRoot, tempDir } from "./files.mjs";
export { listen, serveFolder } from "./http.mjs";
export { needs, needsPython } from "./needs.mjs";
export { run, startProcess } from "./process.mjs";
export { startProxy } from "./proxy.mjs";
export { seededRandom } from "./random.mjs";
export { serverPath, startServer } from "./server.mjs";
