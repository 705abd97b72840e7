import { spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createInterface } from "node:readline";
import { binary } from "./native.js";
import { buildAll } from "./package.js";
import { Failure, main } from "./shell.js";

const DATA = "data";

function credential(name: string): string {
  const given = process.env[name];
  if (given) return given;
  const saved = readFileSync(`${DATA}/.credentials`, "utf8");
  const value = new RegExp(`^${name}=(.+)$`, "m").exec(saved)?.[1];
  if (!value) throw new Failure(`${DATA}/.credentials has no ${name}`);
  return value;
}

/** Browsers do not send a fragment, so the credentials reach the page and no log. */
function pageUrl(origin: string): string {
  const fragment = new URLSearchParams({
    accessKeyId: credential("VEIL_ACCESS_KEY_ID"),
    secretAccessKey: credential("VEIL_SECRET_ACCESS_KEY"),
  });
  return `${origin}/#${fragment}`;
}

await main(async () => {
  const port = process.env.PORT || "8080";
  if (!/^\d{1,5}$/.test(port) || Number(port) > 65535)
    throw new Failure(`PORT must be a number up to 65535, not "${port}"`);
  await buildAll();

  const args = ["--dir", DATA, "--www", "dist/www", "--listen", `127.0.0.1:${port}`];
  const server = spawn(binary("veil-static-server"), args, {
    stdio: ["ignore", "pipe", "inherit"],
  });
  const closed = once(server, "close");
  process.on("exit", () => server.kill());
  for (const signal of ["SIGINT", "SIGTERM"] as const)
    process.on(signal, () => server.kill(signal));

  let origin: string | undefined;
  for await (const line of createInterface({ input: server.stdout })) {
    console.log(line);
    if (origin) continue;
    origin = /listening on (http:\S+)/.exec(line)?.[1];
    if (origin)
      console.log(
        `\nOpen ${pageUrl(origin)}\n\nThat link can write to ./${DATA}, so keep it to yourself. Ctrl-C stops the server.`,
      );
  }
  const [code] = await closed;
  if (!origin)
    throw new Failure(
      `the server did not start. If port ${port} is taken, choose another: PORT=8081 npm start`,
    );
  if (code !== 0 && !server.killed) throw new Failure("the server stopped");
});
