import { useState } from "preact/hooks";
import { ask } from "../../lib/client.js";
import { addKnown, knownAt } from "../../lib/device.js";
import { download } from "../../lib/download.js";
import { formatBytes, today } from "../../lib/format.js";
import { folderOf } from "../../lib/place.js";
import { useTask } from "../../lib/task.js";
import type { Summary } from "../../worker/session.js";
import type { Site } from "../../worker/sites.js";
import { Button, Form, Submit } from "../parts/controls.js";
import { Dialog } from "../parts/dialog.js";
import { Problem, Working } from "../parts/feedback.js";
import { TextField } from "../parts/fields.js";
import { HostingSteps } from "./hosting-steps.js";

interface PublishDialogProps {
  url: string;
  title: string;
  onChanged: (summary: Summary) => void;
  onClose: () => void;
}

export function PublishDialog({ url, title, onChanged, onClose }: PublishDialogProps) {
  const [first] = useState(() => ({ title: knownAt(url)?.siteTitle ?? title, date: today() }));
  const [label, setLabel] = useState(first);
  const [site, setSite] = useState<Site>();
  const task = useTask();
  const zipName = `${folderOf(label.title)}.zip`;

  function publish(): void {
    task.run(async (call) => {
      const made = await ask(call, "publish", label);
      addKnown({ url, title, siteTitle: label.title });
      setSite(made);
      download(made.zip, zipName);
      onChanged(await ask({}, "describe"));
    });
  }

  return (
    <Dialog
      title="Publish a site"
      busy={task.busy}
      isDirty={!site && label !== first}
      onClose={onClose}
    >
      {site ? (
        <>
          <div class="note good with-button" role="status">
            <p>
              <strong>Your site is ready:</strong> {zipName}, {formatBytes(site.zip.size)}. Now put
              it on a web host.
            </p>
            <Button onClick={() => download(site.zip, zipName)}>Download it again</Button>
          </div>
          <HostingSteps site={site} />
        </>
      ) : (
        <Form onSubmit={publish}>
          <p>
            A site is an encrypted, read-only copy with its own search page, for any web host.
            Everyone with a passphrase for this database can open it.
          </p>
          <div class="fields halves">
            <TextField
              label="Title"
              required
              value={label.title}
              onChange={(text) => setLabel({ ...label, title: text })}
            />
            <TextField
              label="Date of the data"
              kind="date"
              required
              value={label.date}
              onChange={(date) => setLabel({ ...label, date })}
            />
          </div>
          <p class="hint">
            Anyone can read the title and the date. To update the site later, change this database
            and publish it again.
          </p>
          <div class="actions">
            <Submit busy={task.busy}>Download the site</Submit>
          </div>
          <Working task={task} label="Making the site" />
          <Problem failure={task.failure} />
        </Form>
      )}
    </Dialog>
  );
}
