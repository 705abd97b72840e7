/** Asks for what opens a database. */
import { useEffect, useState } from "preact/hooks";
import { ask } from "../lib/client.js";
import { Failure } from "../lib/failure.js";
import { serverCredentialsFor } from "../lib/device.js";
import { titleOf, urlOfNameOrAddress } from "../lib/place.js";
import {
  forget,
  isInClear,
  type Remembered,
  recall,
  remember,
  rememberedUrls,
} from "../lib/remembered.js";
import { useTask } from "../lib/task.js";
import type { Call } from "../worker/protocol.js";
import { Checkbox, Form, Submit, TextField, Title } from "./controls.js";
import { CredentialFields, credentialsOf, NO_CREDENTIALS } from "./credentials.js";
import type { Opened } from "./database.js";
import { Problem, RollbackChoice, Working } from "./feedback.js";

interface UnlockViewProps {
  address: string;
  /** The search page of a site: one database, and never any credentials. */
  isSite: boolean;
  onOpened: (opened: Opened) => void;
}

const WEEK_MS = 7 * 24 * 60 * 60 * 1000;
const NOT_REMEMBERED =
  "This browser keeps nothing safely here, so the passphrase was not remembered. That needs HTTPS, and storage.";
const STILL_IN_CLEAR =
  "This browser keeps nothing safely here, so the remembered passphrase lies readable on this disk. Make sure that you know it, then lock to erase it.";

/** Without a passphrase in `typed`, it opens with the secret that is remembered. */
async function open(
  call: Call,
  url: string,
  typed: Remembered,
  isSite: boolean,
  acceptRollback: boolean,
): Promise<Opened> {
  const credentials = isSite ? undefined : (typed.credentials ?? serverCredentialsFor(url));
  try {
    return {
      summary: await ask(call, "open", { url, credentials }, typed.passphrase, acceptRollback),
    };
  } catch (error) {
    // The server's credentials may have changed since they were kept, and reading seldom needs them.
    if (!(error instanceof Failure && error.code === "DENIED") || !credentials || typed.credentials)
      throw error;
    const summary = await ask(
      call,
      "open",
      { url, credentials: undefined },
      typed.passphrase,
      acceptRollback,
    );
    return {
      summary,
      caution:
        "The server refused the credentials kept in this browser. To make changes, open the link that it printed when it started.",
    };
  }
}

function RememberedList({ onOpen }: { onOpen: (url: string) => void }) {
  const [urls, setUrls] = useState<string[]>([]);
  useEffect(() => void rememberedUrls().then(setUrls), []);
  if (urls.length === 0) return null;
  async function drop(url: string): Promise<void> {
    await forget(url);
    setUrls(await rememberedUrls());
  }
  return (
    <section class="card stack">
      <h2>Remembered on this device</h2>
      {urls.map((url) => (
        <div class="spread" key={url}>
          <p>
            <strong>{titleOf(url)}</strong>
            <br />
            <span class="hint">{url}</span>
          </p>
          <div class="actions">
            <button type="button" aria-label={`Open ${titleOf(url)}`} onClick={() => onOpen(url)}>
              Open
            </button>
            <button
              type="button"
              class="quiet"
              aria-label={`Forget ${titleOf(url)}`}
              onClick={() => drop(url)}
            >
              Forget
            </button>
          </div>
        </div>
      ))}
    </section>
  );
}

export function UnlockView({ address: given, isSite, onOpened }: UnlockViewProps) {
  const [address, setAddress] = useState(given);
  const [passphrase, setPassphrase] = useState("");
  const [credentials, setCredentials] = useState(NO_CREDENTIALS);
  const [keep, setKeep] = useState(false);
  const [isForAWeek, setForAWeek] = useState(false);
  const [retry, setRetry] = useState<{ acceptingRollback: () => void }>();
  const task = useTask();

  function attempt(connect: (call: Call, acceptRollback: boolean) => Promise<Opened>): void {
    const run = (acceptRollback: boolean) =>
      task.run(async (call) => onOpened(await connect(call, acceptRollback)));
    setRetry({ acceptingRollback: () => run(true) });
    run(false);
  }

  function openTyped(): void {
    attempt(async (call, acceptRollback) => {
      const url = urlOfNameOrAddress(address.trim());
      const typed = { passphrase, credentials: credentialsOf(credentials) };
      const opened = await open(call, url, typed, isSite, acceptRollback);
      const expires = isForAWeek ? Date.now() + WEEK_MS : undefined;
      if (keep && (await remember(url, { credentials: typed.credentials, expires }))) return opened;
      await forget(url);
      return keep ? { ...opened, caution: NOT_REMEMBERED } : opened;
    });
  }

  async function openRemembered(url: string): Promise<void> {
    const remembered = await recall(url);
    if (!remembered) return;
    setAddress(url);
    attempt(async (call, acceptRollback) => {
      const opened = await open(call, url, remembered, isSite, acceptRollback);
      if (remembered.passphrase !== undefined) await remember(url, remembered);
      return isInClear(url) ? { ...opened, caution: STILL_IN_CLEAR } : opened;
    });
  }

  useEffect(() => void openRemembered(given), []);

  return (
    <div class="slim stack">
      <div class="intro">
        <Title>{isSite ? "This table is encrypted" : "Open a database"}</Title>
        <p>The passphrase is used here, in your browser. It is not sent to the host.</p>
      </div>
      <Form class="card stack" onSubmit={openTyped}>
        {!isSite && (
          <TextField
            label="Address"
            required
            placeholder="https://example.org/my-table"
            hint="Or just the name of a database on this server."
            value={address}
            onChange={setAddress}
          />
        )}
        <TextField label="Passphrase" secret required value={passphrase} onChange={setPassphrase} />
        <Checkbox
          label="Remember on this device"
          hint={`The passphrase is not stored, but anyone who uses this browser, and any page at ${location.host}, can open the database${credentials.secretAccessKey && " and use the S3 credentials"} until you lock.`}
          checked={keep}
          onChange={setKeep}
        />
        {keep && <Checkbox label="For one week only" checked={isForAWeek} onChange={setForAWeek} />}
        {!isSite && (
          <details>
            <summary>S3 credentials, to make changes or read a private store</summary>
            <CredentialFields value={credentials} onChange={setCredentials} />
          </details>
        )}
        <div class="actions">
          <Submit busy={task.busy}>Unlock</Submit>
        </div>
        <Working task={task} label="Unlocking" cancellable />
        <Problem failure={task.failure}>
          <RollbackChoice failure={task.failure} onAccept={() => retry?.acceptingRollback()} />
        </Problem>
      </Form>
      {!isSite && <RememberedList onOpen={openRemembered} />}
    </div>
  );
}
