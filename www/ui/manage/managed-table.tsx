/** An open database on the full page: the search, and the way to every other errand. */
import { useEffect, useState } from "preact/hooks";
import { ask } from "../../lib/client.js";
import { holdsTable } from "../../lib/contents.js";
import { isInBrowser, linkTo } from "../../lib/place.js";
import type { Call } from "../../worker/protocol.js";
import type { Summary } from "../../worker/session.js";
import { Button, CopyButton, Menu } from "../parts/controls.js";
import { Note } from "../parts/feedback.js";
import { DetailsDialog } from "../table/details-dialog.js";
import { TableView } from "../table/table-view.js";
import { type Opened, useTable } from "../table/use-table.js";
import { DeleteDialog } from "./delete-dialog.js";
import { ImportDialog } from "./import-dialog.js";
import { PassphraseDialog } from "./passphrase-dialog.js";
import { PublishDialog } from "./publish-dialog.js";
import { SettingsDialog } from "./settings-dialog.js";
import { ShareDialog } from "./share-dialog.js";
import { UpgradeDialog } from "./upgrade-dialog.js";
import { useEditing } from "./use-editing.js";

type Errand =
  "import" | "share" | "publish" | "settings" | "passphrase" | "details" | "upgrade" | "delete";

function Welcome({ url, title }: { url: string; title: string }) {
  if (isInBrowser(url)) {
    return (
      <Note tone="good">
        <strong>Encrypted and saved in this browser.</strong> Browsers may clear what they keep, so
        hold on to your file, or publish a site.
      </Note>
    );
  }
  return (
    <div class="note good with-button">
      <p>
        <strong>Encrypted and saved.</strong> Its link and the passphrase open it.
      </p>
      <CopyButton text={linkTo(url, title)} label="Copy link" />
    </div>
  );
}

function subtitleOf({ url, writable }: Summary): string {
  if (isInBrowser(url)) return "In this browser only";
  return `${writable ? "On" : "Read-only, on"} ${new URL(url).host}`;
}

interface ManagedTableProps {
  opened: Opened;
  /** The user unlocked it in order to delete it. */
  isToBeDeleted: boolean;
  onLock: (reason?: string) => void;
  onDeleted: () => Promise<void>;
}

export function ManagedTable({ opened, isToBeDeleted, onLock, onDeleted }: ManagedTableProps) {
  const table = useTable(opened, onLock);
  const { editing, toast, forgetHistory } = useEditing(table);
  const { summary } = table;
  const { url, writable, stats } = summary;
  const { title } = opened;
  const [errand, setErrand] = useState<Errand | undefined>(
    isToBeDeleted && writable ? "delete" : undefined,
  );
  const [notice, setNotice] = useState<string>();
  const [isWelcome, setWelcome] = useState(opened.isNew);
  const editable = writable && holdsTable(stats);
  const isOld = stats.formatVersion === 1;
  const onClose = () => setErrand(undefined);

  useEffect(() => {
    if (table.query.text) setWelcome(false);
  }, [table.query]);

  const start = (next: Errand) => () => {
    setWelcome(false);
    setNotice(undefined);
    setErrand(next);
  };

  const finishWith = (follow: (next: Summary) => void) => (next: Summary, message: string) => {
    setErrand(undefined);
    setNotice(message);
    forgetHistory();
    follow(next);
  };
  const writing = { summary, onClose, onDone: finishWith(table.afterWrite) };
  const reworking = { ...writing, onDone: finishWith(table.restart) };

  async function destroy(call: Call): Promise<void> {
    await ask(call, "destroy");
    await onDeleted();
  }

  const actions = (
    <>
      {editable && (
        <Button icon="import" onClick={start("import")}>
          Import
        </Button>
      )}
      <Button icon="people" onClick={start("share")}>
        Share
      </Button>
      {writable && (
        <Button icon="site" onClick={start("publish")}>
          Publish
        </Button>
      )}
      <Menu label="More">
        {editable && !isOld && <Button onClick={start("settings")}>Search settings</Button>}
        {writable && <Button onClick={start("passphrase")}>Change your passphrase</Button>}
        <Button onClick={start("details")}>Details</Button>
        {writable && <Button onClick={start("delete")}>Delete this database</Button>}
      </Menu>
    </>
  );

  const notices = (
    <>
      {isWelcome && <Welcome url={url} title={title} />}
      {notice && <Note tone="good">{notice}</Note>}
      {isToBeDeleted && !writable && (
        <Note tone="caution">
          It cannot be deleted without the host’s credentials. Lock it, and give them as you unlock.
        </Note>
      )}
      {isOld && writable && (
        <div class="note plain with-button">
          <p>
            This database is in an older format. An upgrade lets you search all columns, and share
            it by name.
          </p>
          <Button onClick={start("upgrade")}>Upgrade…</Button>
        </div>
      )}
    </>
  );

  return (
    <>
      <TableView
        opened={opened}
        table={table}
        subtitle={subtitleOf(summary)}
        actions={actions}
        notices={notices}
        editing={editable ? editing : undefined}
        onLock={() => onLock()}
      />
      {toast}
      {errand === "import" && <ImportDialog {...writing} />}
      {errand === "share" && (
        <ShareDialog
          summary={summary}
          title={title}
          onChanged={table.setSummary}
          onClose={onClose}
        />
      )}
      {errand === "publish" && (
        <PublishDialog url={url} title={title} onChanged={table.setSummary} onClose={onClose} />
      )}
      {errand === "settings" && <SettingsDialog {...reworking} />}
      {errand === "upgrade" && <UpgradeDialog {...reworking} />}
      {errand === "passphrase" && (
        <PassphraseDialog
          {...writing}
          onDone={finishWith(table.setSummary)}
          onSummary={table.setSummary}
        />
      )}
      {errand === "details" && (
        <DetailsDialog opened={opened} summary={summary} onClose={onClose} />
      )}
      {errand === "delete" && (
        <DeleteDialog url={url} title={title} onDelete={destroy} onClose={onClose} />
      )}
    </>
  );
}
