import { existsSync, mkdirSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { repoRoot } from "./files.mjs";
import { run } from "./process.mjs";

/** Programs whose package or command has another name, and data files. Any other is its own Debian package. */
const PROGRAMS = {
  aws: { apt: "awscli" },
  chromium: {
    variable: "CHROMIUM_BIN",
    commands: ["chromium", "chromium-browser", "google-chrome", "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome"],
  },
  firefox: {
    variable: "FIREFOX_BIN",
    apt: "firefox-esr",
    commands: ["firefox-esr", "firefox", "/Applications/Firefox.app/Contents/MacOS/firefox"],
  },
  "ieee-data": { commands: ["/usr/share/ieee-data/oui.csv"] },
  java: { apt: "default-jdk-headless" },
  moto_server: { pip: "moto[server]>=5.2,<6" },
  nginx: { apt: "nginx-light" },
  "trans-de-en": { commands: ["/usr/share/trans/de-en"] },
  "wordnet-base": { commands: ["/usr/share/wordnet/data.noun"] },
};

const cache = join(repoRoot, ".cache");

function find(commands) {
  const folders = [...process.env.PATH.split(delimiter), "/usr/sbin"];
  return commands.flatMap((name) => (name.includes("/") ? name : folders.map((dir) => join(dir, name)))).find(existsSync);
}

/** Test files run side by side, so installers take turns. */
export function inTurn(lock, script, ...args) {
  mkdirSync(cache, { recursive: true });
  const command = ["sh", "-ec", script, "sh", ...args];
  const [program, ...rest] = find(["flock"]) ? ["flock", join(cache, `${lock}.lock`), ...command] : command;
  return run(program, rest, { env: { ...process.env, DEBIAN_FRONTEND: "noninteractive" } });
}

function missing(name, reason) {
  const skip = `needs ${name}: ${reason.trim().split("\n").at(-1)}`;
  if (process.env.CI === "true") throw new Error(`${skip}\nWith CI=true no test is skipped.\n${reason}`);
  return { path: undefined, skip };
}

/**
 * Finds or installs a program: `{ path, skip }`, where `skip` is false or the reason, for a test's
 * `skip` option. With CI=true a missing program throws.
 *
 *     const nginx = await needs("nginx");
 *     test("behind nginx", { skip: nginx.skip }, () => run(nginx.path, ["-v"]));
 */
export async function needs(program) {
  const { apt = program, commands = [program], variable, pip } = PROGRAMS[program] ?? {};
  if (pip) {
    const python = await needsPython(pip);
    return python.skip ? python : { path: join(dirname(python.path), program), skip: false };
  }
  // A program that another test file is installing can be found before it works.
  await inTurn("apt", "true");
  let path = (variable && process.env[variable]) || find(commands);
  if (!path) {
    if (process.getuid?.() !== 0 || !find(["apt-get"])) return missing(program, `install it (Debian's package is ${apt})`);
    const { stderr } = await inTurn("apt", 'apt-get update; apt-get install -y --no-install-recommends "$1"', apt);
    path = find(commands);
    if (!path) return missing(program, stderr || `${apt} does not provide it`);
  }
  return { path, skip: false };
}

/** Like `needs`, for a Python with these pip requirements, in a virtual environment under `.cache/`. */
export async function needsPython(...requirements) {
  const python = await needs("python3");
  if (python.skip) return python;
  const venv = join(cache, "python", requirements.join("-").replace(/[^\w.]+/g, "-"));
  const script = `python=$1 venv=$2; shift 2
    if [ -e "$venv/ready" ]; then exit; fi
    "$python" -m venv "$venv"
    "$venv/bin/pip" install --quiet --no-compile --disable-pip-version-check "$@"
    touch "$venv/ready"`;
  if (!existsSync(join(venv, "ready"))) {
    const { code, stdout, stderr } = await inTurn("pip", script, python.path, venv, ...requirements);
    if (code !== 0) return missing(requirements.join(", "), stdout + stderr);
  }
  return { path: join(venv, "bin/python"), skip: false };
}
