import { needs } from "../needs.mjs";

/** `{ path, skip }`, as `needs` gives it. */
export async function needsFailingDisk() {
  return process.platform === "linux" ? needs("strace") : { skip: "needs Linux" };
}

/** A command to run another under, so that its every fsync of `path` fails with `errno`. */
export async function failingSync(path, errno = "EIO") {
  const strace = await needsFailingDisk();
  const fault = ["-P", path, "-e", "trace=fsync", "-e", `inject=fsync:error=${errno}`];
  // With io_uring, Node would make no such call.
  return [strace.path, "-f", "-qq", "-o", "/dev/null", "-E", "UV_USE_IO_URING=0", ...fault];
}
