/** The databases that this device knows, and the ways to others. */
import { useEffect, useState } from "preact/hooks";
import { ask } from "../../lib/client.js";
import { addKnown, type Known, knownAt, knownDatabases, removeKnown } from "../../lib/device.js";
import { Failure } from "../../lib/failure.js";
import {
  describePlace,
  fragmentOf,
  isInBrowser,
  titleOf,
  urlOfNameOrAddress,
} from "../../lib/place.js";
import { forget, rememberedUrls } from "../../lib/remembered.js";
import { useTask } from "../../lib/task.js";
import type { Call } from "../../worker/protocol.js";
import { DeleteDialog } from "../manage/delete-dialog.js";
import { Button, Form, Submit, Title } from "../parts/controls.js";
import { Note, Problem, Working } from "../parts/feedback.js";
import { TextField } from "../parts/fields.js";
import { FileButton, useFileDrop } from "../parts/file.js";
import { Icon } from "../parts/icon.js";
import { openSite } from "./site-files.js";

interface KnownRowProps {
  known: Known;
  staysUnlocked: boolean;
  onForget: () => void;
  onDelete: () => void;
}

function KnownRow({ known: { url, title }, staysUnlocked, onForget, onDelete }: KnownRowProps) {
  return (
    <li>
      <span class="badge">
        <Icon name={isInBrowser(url) ? "table" : "site"} />
      </span>
      <div class="grows">
        <a href={fragmentOf(url, title)} translate={false}>
          {title}
        </a>
        <p class="hint">
          {describePlace(url)}
          {staysUnlocked && " · stays unlocked"}
        </p>
      </div>
      <div class="actions">
        {!isInBrowser(url) && (
          <Button look="quiet" label={`Forget ${title}`} onClick={onForget}>
            Forget
          </Button>
        )}
        <Button look="quiet" label={`Delete ${title}`} onClick={onDelete}>
          Delete
        </Button>
      </div>
    </li>
  );
}

function OtherWays() {
  const [address, setAddress] = useState("");
  const task = useTask();
  const go = () =>
    task.run(async () => {
      const url = urlOfNameOrAddress(address.trim());
      location.hash = fragmentOf(url, knownAt(url)?.title ?? titleOf(url));
    });
  const takeSite = (files: [File, ...File[]]) =>
    task.run(async (call) => {
      if (!(await openSite(call, files)))
        throw new Failure("BAD_INPUT", "that holds no site made by Veil");
    });
  return (
    <section class="card stack">
      <h2>Open another</h2>
      <Form class="inline-form" onSubmit={go}>
        <TextField
          label="Link or name"
          required
          placeholder="https://example.org/staff-list"
          value={address}
          onChange={setAddress}
        />
        <Submit busy={task.busy}>Open</Submit>
      </Form>
      <p class="hint">
        To update a site that was published elsewhere, bring its newest copy into this browser.
      </p>
      <div class="actions">
        <FileButton onFiles={takeSite}>Choose a site’s zip</FileButton>
        <FileButton isFolder onFiles={takeSite}>
          Choose a site’s folder
        </FileButton>
      </div>
      <Working task={task} label="Copying the site" />
      <Problem failure={task.failure} />
    </section>
  );
}

interface ListViewProps {
  notice: string | undefined;
  onFile: (file: File) => void;
  /** A database on a host must be unlocked to be deleted. */
  onDeleteFromHost: (known: Known) => void;
}

export function ListView({ notice: given, onFile, onDeleteFromHost }: ListViewProps) {
  const [databases, setDatabases] = useState(knownDatabases);
  const [remembered, setRemembered] = useState<string[]>([]);
  const [deleting, setDeleting] = useState<Known>();
  const [notice, setNotice] = useState(given);
  const task = useTask();
  useFileDrop(onFile);

  // Release 1.0.0 knew only those that it remembered.
  async function listRemembered(): Promise<void> {
    const urls = await rememberedUrls();
    for (const url of urls.filter((own) => !knownAt(own))) addKnown({ url, title: titleOf(url) });
    setRemembered(urls);
    setDatabases(knownDatabases());
  }
  useEffect(() => void listRemembered(), []);

  async function drop(call: Call, url: string, message: string): Promise<void> {
    await forget(url);
    await ask(call, "forget", url);
    removeKnown(url);
    setDatabases(knownDatabases());
    setDeleting(undefined);
    setNotice(message);
  }

  async function erase(call: Call, { url, title }: Known): Promise<void> {
    await ask(call, "eraseFromBrowser", url);
    await drop({ ...call, signal: new AbortController().signal }, url, `“${title}” was deleted.`);
  }

  const forgetOne = ({ url, title }: Known) =>
    task.run((call) =>
      drop(call, url, `This device has forgotten “${title}”. It is still at ${url}`),
    );

  return (
    <div class="narrow stack">
      <div class="intro spread">
        <Title>Your databases</Title>
        <a class="button primary" href="#create">
          <Icon name="add" />
          New database
        </a>
      </div>
      <div role="status">{notice && <Note tone="good">{notice}</Note>}</div>
      <Problem failure={task.failure} />
      {databases.length === 0 ? (
        <p class="empty">Those that you make or open on this device will be listed here.</p>
      ) : (
        <ul class="card list" aria-label="Databases">
          {databases.map((known) => (
            <KnownRow
              key={known.url}
              known={known}
              staysUnlocked={remembered.includes(known.url)}
              onForget={() => forgetOne(known)}
              onDelete={() =>
                isInBrowser(known.url) ? setDeleting(known) : onDeleteFromHost(known)
              }
            />
          ))}
        </ul>
      )}
      <OtherWays />
      {deleting && (
        <DeleteDialog
          {...deleting}
          onDelete={(call) => erase(call, deleting)}
          onClose={() => setDeleting(undefined)}
        />
      )}
    </div>
  );
}
