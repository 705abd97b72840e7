import { useState } from "preact/hooks";
import { isInBrowser } from "../../lib/place.js";
import { useTask } from "../../lib/task.js";
import type { Call } from "../../worker/protocol.js";
import { Button, Form, Submit } from "../parts/controls.js";
import { Dialog } from "../parts/dialog.js";
import { Problem, Working } from "../parts/feedback.js";
import { Checkbox } from "../parts/fields.js";

interface DeleteDialogProps {
  url: string;
  title: string;
  onDelete: (call: Call) => Promise<void>;
  onClose: () => void;
}

export function DeleteDialog({ url, title, onDelete, onClose }: DeleteDialogProps) {
  const [isSure, setSure] = useState(false);
  const task = useTask();
  return (
    <Dialog title={`Delete “${title}”?`} busy={task.busy} onClose={onClose}>
      <Form onSubmit={() => task.run(onDelete)}>
        <p>
          {isInBrowser(url)
            ? "All its rows are deleted from this browser."
            : `All its rows are deleted from ${url}, for everyone.`}{" "}
          Sites that were published from it, and backups, stay.
        </p>
        <Checkbox
          label="I understand that this cannot be undone"
          required
          checked={isSure}
          onChange={setSure}
        />
        <div class="actions">
          <Submit danger busy={task.busy}>
            Delete it
          </Submit>
          <Button busy={task.busy} onClick={onClose}>
            Keep it
          </Button>
        </div>
        <Working task={task} label="Deleting" />
        <Problem failure={task.failure} />
      </Form>
    </Dialog>
  );
}
