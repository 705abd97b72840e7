import { scrubbedEnv } from "./cli.mjs";
import { run } from "./process.mjs";

/** Answers each prompt, for a passphrase once the terminal has stopped echoing, and prints what the screen was sent. */
const TYPIST = `
import json, os, pty, re, sys, termios, time
answers, screen, prompts = json.loads(sys.argv[1]), b"", 0
child, terminal = pty.fork()
if child == 0:
    os.execv(sys.argv[2], sys.argv[2:])
while True:
    try:
        chunk = os.read(terminal, 65536)
    except OSError:
        break
    if not chunk:
        break
    screen += chunk
    if len(re.findall(rb"(?:assphrase|more): |y/N] ", screen)) > prompts:
        while b"y/N]" not in screen and termios.tcgetattr(terminal)[3] & termios.ECHO:
            time.sleep(0.01)
        os.write(terminal, answers[prompts].encode() + b"\\n")
        prompts += 1
sys.stdout.buffer.write(screen)
sys.exit(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))`;

/** Runs `command` on a pseudo-terminal, and types `answers` at its prompts. */
export const onTerminal = (python, command, answers) =>
  run(python, ["-c", TYPIST, JSON.stringify(answers), ...command], { env: scrubbedEnv({ TERM: "xterm" }) });
