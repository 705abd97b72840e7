import { spawn } from "node:child_process";
import { once } from "node:events";

const running = new Set();
process.prependListener("exit", () => {
  for (const child of running) signalGroup(child, "SIGKILL");
});
for (const signal of ["SIGINT", "SIGTERM"]) process.once(signal, () => process.exit(1));

function signalGroup(child, signal) {
  try {
    process.kill(-child.pid, signal);
  } catch (error) {
    if (error.code !== "ESRCH") throw error;
  }
}

/**
 * Runs a program to its end: `{ code, signal, stdout, stderr }`. `input` is its standard input, and
 * with `check` a failure throws. Other options are those of `spawn`.
 */
export async function run(program, args, { input, check = false, ...options } = {}) {
  const child = spawn(program, args, options);
  const result = { stdout: "", stderr: "" };
  for (const name of ["stdout", "stderr"]) child[name].setEncoding("utf8").on("data", (text) => (result[name] += text));
  // A program may exit without reading its input.
  child.stdin.on("error", () => {}).end(input);
  const [code, signal] = await once(child, "close");
  if (check && code !== 0) {
    throw new Error(`${program} ${args.join(" ")} ended with ${code ?? signal}\n${result.stdout}${result.stderr}`);
  }
  return { code, signal, ...result };
}

/**
 * Starts a program and waits until its output matches `ready`: `{ pid, match, output(), stop(signal) }`.
 * It and its children end with the test file at the latest.
 */
export async function startProcess(program, args, { ready, ...options }) {
  const child = spawn(program, args, { ...options, detached: true, stdio: ["ignore", "pipe", "pipe"] });
  await once(child, "spawn");
  running.add(child);
  const closed = once(child, "close").then(() => running.delete(child));
  let output = "";
  let match;
  await new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding("utf8").on("data", (text) => {
        output += text;
        match ??= ready.exec(output.slice(0, output.lastIndexOf("\n") + 1));
        if (match) resolve();
      });
    }
    closed.then(() => reject(new Error(`${program} ended before it was ready:\n${output}`)));
  });
  const handles = [child, child.stdout, child.stderr];
  for (const handle of handles) handle.unref();
  return {
    pid: child.pid,
    match,
    output: () => output,
    async stop(signal = "SIGTERM") {
      if (!running.has(child)) return;
      for (const handle of handles) handle.ref();
      signalGroup(child, signal);
      await closed;
    },
  };
}
