import { useState } from "preact/hooks";
import { ask } from "../../lib/client.js";
import { setupOf } from "../../lib/setup.js";
import { useTask } from "../../lib/task.js";
import { ColumnSettings, IdField } from "../parts/column-settings.js";
import { Form, Submit } from "../parts/controls.js";
import { Dialog } from "../parts/dialog.js";
import { Problem, Working } from "../parts/feedback.js";
import type { WriteDialogProps } from "./dialog-props.js";

export function SettingsDialog({ summary, onDone, onClose }: WriteDialogProps) {
  const [first] = useState(() => setupOf(summary.stats));
  const [setup, setSetup] = useState(first);
  const task = useTask();
  const save = () =>
    task.run(async (call) =>
      onDone(await ask(call, "reindex", setup), "The search settings are saved."),
    );
  return (
    <Dialog
      title="Search settings"
      isWide
      busy={task.busy}
      isDirty={setup !== first}
      onClose={onClose}
    >
      <Form onSubmit={save}>
        <fieldset class="stack" disabled={task.busy}>
          <IdField setup={setup} onChange={setSetup} />
          <ColumnSettings setup={setup} onChange={setSetup} />
        </fieldset>
        <div class="actions">
          <Submit busy={task.busy}>Save</Submit>
          <span class="hint">The whole table is downloaded and stored again.</span>
        </div>
        <Working task={task} label="Saving" />
        <Problem failure={task.failure} />
      </Form>
    </Dialog>
  );
}
