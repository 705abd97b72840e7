import { useState } from "preact/hooks";
import { ask } from "../../lib/client.js";
import { holdsTable } from "../../lib/contents.js";
import { useTask } from "../../lib/task.js";
import { Button, Form, Submit } from "../parts/controls.js";
import { Dialog } from "../parts/dialog.js";
import { Note, Problem, Working } from "../parts/feedback.js";
import { Checkbox } from "../parts/fields.js";
import type { WriteDialogProps } from "./dialog-props.js";

export function UpgradeDialog({ summary: { stats }, onDone, onClose }: WriteDialogProps) {
  const [makesSearchable, setMakesSearchable] = useState(holdsTable(stats));
  const task = useTask();
  const upgrade = () =>
    task.run(async (call) =>
      onDone(await ask(call, "upgrade", makesSearchable), "The database is upgraded."),
    );
  return (
    <Dialog title="Upgrade this database" busy={task.busy} onClose={onClose}>
      <Form onSubmit={upgrade}>
        <p>
          Its rows, passphrases and link stay the same. You can then add and remove people by name.
          An upgrade cannot be undone.
        </p>
        <Note tone="caution">
          <p>
            <strong>Veil 1.0.0 can no longer read it afterwards.</strong>
          </p>
          <ul>
            <li>
              A site that was published as a separate copy keeps working, with the rows it has.
            </li>
            <li>
              A site whose search page lies in this database’s own folder stops working until you
              publish it again, or run <code>veil-site</code> on that folder.
            </li>
            <li>Programs that use it need a newer Veil.</li>
          </ul>
        </Note>
        {holdsTable(stats) && (
          <Checkbox
            label="Also search all columns from one box"
            hint="With sorting and filters. A large table then takes more room on the host."
            checked={makesSearchable}
            onChange={setMakesSearchable}
          />
        )}
        <div class="actions">
          <Submit busy={task.busy}>Upgrade it</Submit>
          <Button busy={task.busy} onClick={onClose}>
            Not now
          </Button>
        </div>
        <Working task={task} label="Upgrading" />
        <Problem failure={task.failure} />
      </Form>
    </Dialog>
  );
}
