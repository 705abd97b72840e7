import { randomBytes } from "node:crypto";
import { scrubbedEnv } from "./cli.mjs";
import { binaryPath, tempDir } from "./files.mjs";
import { startProcess } from "./process.mjs";

export const serverPath = () => binaryPath("veil-static-server", "VEIL_SERVER_BIN");

/**
 * Starts the real server on a free port. `args` are further flags, such as `["--private"]`, and
 * `wrapper` is a command to run it under.
 * `s3Store(server.s3("notes"))` writes the folder `${server.dir}/veil/notes`.
 */
export async function startServer({ dir = tempDir(), args = [], env = {}, wrapper = [] } = {}) {
  const accessKeyId = `VEIL${randomBytes(8).toString("hex").toUpperCase()}`;
  const secretAccessKey = randomBytes(20).toString("hex");
  const [program, ...command] = [...wrapper, serverPath()];
  const launch = (port) =>
    startProcess(program, [...command, "--dir", dir, "--listen", `127.0.0.1:${port}`, ...args], {
      env: scrubbedEnv({ VEIL_ACCESS_KEY_ID: accessKeyId, VEIL_SECRET_ACCESS_KEY: secretAccessKey, ...env }),
      ready: /listening on (http:\/\/[\d.]+:(\d+))/,
    });
  let current = await launch(0);
  const url = current.match[1];
  const port = Number(current.match[2]);
  return {
    url,
    port,
    dir,
    accessKeyId,
    secretAccessKey,
    /** The options of `s3Store` for a database; `origin` may be that of a proxy. */
    s3: (name, origin = url) => ({ url: `${origin}/veil/${name}`, accessKeyId, secretAccessKey }),
    /** What `veil` and other S3 clients need in their environment. */
    awsEnv: {
      AWS_ACCESS_KEY_ID: accessKeyId,
      AWS_SECRET_ACCESS_KEY: secretAccessKey,
      AWS_ENDPOINT_URL: url,
      AWS_REGION: "us-east-1",
      AWS_EC2_METADATA_DISABLED: "true",
    },
    output: () => current.output(),
    stop: () => current.stop(),
    kill: () => current.stop("SIGKILL"),
    /** Kills the server if it runs, and starts it on the same port and folder. */
    async restart() {
      await current.stop("SIGKILL");
      current = await launch(port);
    },
  };
}
