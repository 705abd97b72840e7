import { buildAll, buildPackage } from "./package.js";
import { main } from "./shell.js";

await main(process.argv.includes("--no-page") ? buildPackage : buildAll);
