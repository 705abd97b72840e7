/** Asks for what opens one database. */
import type { ComponentChildren } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import { getPasskey } from "veil-wasm/passkey";
import { ask } from "../../lib/client.js";
import { serverCredentialsFor } from "../../lib/device.js";
import { hasCode } from "../../lib/failure.js";
import { canUsePasskeys } from "../../lib/people.js";
import { type Credentials, isInBrowser } from "../../lib/place.js";
import { canRemember, forget, recall, remember } from "../../lib/remembered.js";
import { useTask } from "../../lib/task.js";
import type { Call } from "../../worker/protocol.js";
import type { Opener } from "../../worker/session.js";
import { Button, Form, Submit, Title } from "../parts/controls.js";
import { CredentialFields, credentialsOf, NO_CREDENTIALS } from "../parts/credentials.js";
import { Note, Problem, RollbackChoice, Working } from "../parts/feedback.js";
import { Checkbox, TextField } from "../parts/fields.js";
import { Icon } from "../parts/icon.js";
import { OuterSpace } from "../parts/outer-space.js";
import type { Opened } from "../table/use-table.js";
import type { Locked } from "./use-lock.js";

const REMEMBERED_DAYS = 30;
const DAY_MS = 86_400_000;
const CREDENTIALS_REFUSED =
  "The server refused the credentials kept in this browser. To make changes, open the link that it printed when it started.";
const NOT_REMEMBERED = "This browser keeps nothing, so the database will not stay unlocked.";

interface UnlockViewProps {
  url: string;
  title: string;
  /** The search page of a site, which never has credentials. */
  isSite: boolean;
  /** It has only just been locked, and must not open by itself. */
  locked: Locked | undefined;
  onOpened: (opened: Opened) => void;
  /** Says more of the database, under its title. */
  children: ComponentChildren;
}

interface Attempt {
  opener: Opener;
  /** Those that were typed for this database. */
  credentials: Credentials | undefined;
  /** What becomes of the secret on this device. */
  memory: "is kept" | "forget" | { expires: number | undefined };
}

export function UnlockView({ url, title, isSite, locked, onOpened, children }: UnlockViewProps) {
  const [passphrase, setPassphrase] = useState("");
  const [credentials, setCredentials] = useState(NO_CREDENTIALS);
  const [stays, setStays] = useState(false);
  const latest = useRef<Attempt | undefined>(undefined);
  const task = useTask();

  async function connect(call: Call, { opener, credentials: typed }: Attempt, accepts: boolean) {
    const own = isSite || typed ? undefined : serverCredentialsFor(url);
    try {
      return {
        summary: await ask(call, "open", { url, credentials: typed ?? own }, opener, accepts),
      };
    } catch (error) {
      // The server's credentials may have changed since they were kept, and reading seldom needs them.
      if (!hasCode(error, "DENIED") || !own) throw error;
      const summary = await ask(call, "open", { url, credentials: undefined }, opener, accepts);
      return { summary, caution: CREDENTIALS_REFUSED };
    }
  }

  async function open(call: Call, attempt: Attempt, acceptsRollback = false): Promise<void> {
    latest.current = attempt;
    const opened = { ...(await connect(call, attempt, acceptsRollback)), title };
    const { memory } = attempt;
    if (memory === "forget") await forget(url);
    if (typeof memory === "string") onOpened({ ...opened, isRemembered: memory === "is kept" });
    else if (await remember(url, { ...memory, credentials: attempt.credentials }))
      onOpened({ ...opened, isRemembered: true });
    else onOpened({ ...opened, isRemembered: false, caution: NOT_REMEMBERED });
  }

  function openWith(getOpener: (call: Call) => Opener | Promise<Opener>): void {
    const memory = stays ? { expires: Date.now() + REMEMBERED_DAYS * DAY_MS } : "forget";
    task.run(async (call) =>
      open(call, {
        credentials: credentialsOf(credentials),
        opener: await getOpener(call),
        memory,
      }),
    );
  }

  async function openIfRemembered(): Promise<void> {
    const kept = await recall(url);
    if (!kept || locked) return;
    const { passphrase: old, expires } = kept;
    const attempt: Attempt = {
      opener: old === undefined ? { remembered: true } : { passphrase: old },
      credentials: isSite ? undefined : kept.credentials,
      memory: old === undefined ? "is kept" : { expires },
    };
    task.run((call) =>
      open(call, attempt).catch(async (error: unknown) => {
        if (hasCode(error, "WRONG_SECRET") && old === undefined) await forget(url);
        throw error;
      }),
    );
  }
  useEffect(() => void openIfRemembered(), []);

  const acceptRollback = () =>
    task.run(async (call) => latest.current && open(call, latest.current, true));

  return (
    <div class="slim stack">
      <div class="intro centred">
        <span class="badge">
          <Icon name="lock" />
        </span>
        <Title>
          <span translate={false}>{title}</span>
        </Title>
        {children}
      </div>
      <div role="status">{locked?.reason && <Note tone="plain">{locked.reason}</Note>}</div>
      <Form class="card stack" onSubmit={() => openWith(() => ({ passphrase }))}>
        <TextField
          label="Passphrase"
          kind="secret"
          required
          value={passphrase}
          onChange={setPassphrase}
          hint={
            passphrase === passphrase.trim() ? (
              "It is used in this browser, and never sent."
            ) : (
              <OuterSpace text={passphrase} />
            )
          }
        />
        {canRemember() && (
          <Checkbox
            label={`Stay unlocked on this device for ${REMEMBERED_DAYS} days`}
            hint={`Until you lock it, anyone who can use this browser or read its disk can open it, as can other pages at ${location.host}.`}
            checked={stays}
            onChange={setStays}
          />
        )}
        <div class="actions">
          <Submit busy={task.busy}>Unlock</Submit>
          {!isSite && canUsePasskeys() && (
            <Button
              busy={task.busy}
              onClick={() => openWith(({ signal }) => getPasskey({ signal }))}
            >
              Use a passkey
            </Button>
          )}
        </div>
        <Working task={task} label="Unlocking" />
        <Problem failure={task.failure}>
          <RollbackChoice failure={task.failure} onAccept={acceptRollback} />
        </Problem>
        {!isSite && !isInBrowser(url) && (
          <details>
            <summary>I have the host’s credentials, to make changes</summary>
            <CredentialFields value={credentials} onChange={setCredentials} />
          </details>
        )}
      </Form>
    </div>
  );
}
