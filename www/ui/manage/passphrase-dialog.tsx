import { useState } from "preact/hooks";
import { ask } from "../../lib/client.js";
import { forget, recall, remember } from "../../lib/remembered.js";
import { counted } from "../../lib/format.js";
import { useTask } from "../../lib/task.js";
import type { Summary } from "../../worker/session.js";
import { Form, Submit } from "../parts/controls.js";
import { Dialog } from "../parts/dialog.js";
import { Problem, Working } from "../parts/feedback.js";
import { Choice, TextField } from "../parts/fields.js";
import { confirmedPassphrase, NO_PASSPHRASE, PassphraseFields } from "../parts/passphrase.js";
import type { WriteDialogProps } from "./dialog-props.js";

const OTHERS = [
  {
    value: "keep",
    label: "Keep them",
    hint: "Nothing is encrypted afresh, so someone who has used the old passphrase could still read new rows.",
  },
  {
    value: "remove",
    label: "Remove them",
    hint: "Only the new passphrase will open the database.",
  },
] as const;

const REKEYED =
  "The passphrase is changed and the table is encrypted afresh. The old passphrase opens only copies made before now.";
const NOT_REKEYED =
  "The passphrase is changed. The table was not encrypted afresh, so that the other passphrases and keys still work.";

interface Props extends WriteDialogProps {
  onSummary: (summary: Summary) => void;
}

export function PassphraseDialog({
  summary: { url, stats, hasSecret },
  onSummary,
  onDone,
  onClose,
}: Props) {
  const [passphrase, setPassphrase] = useState(NO_PASSPHRASE);
  const [present, setPresent] = useState("");
  const [others, setOthers] = useState<"keep" | "remove">();
  const [started, setStarted] = useState(false);
  const task = useTask();
  // In format 2 each person is replaced alone, and the others need no choice.
  const isFormat1 = stats.formatVersion === 1;
  const needsPresent = isFormat1 && !hasSecret;

  function change(): void {
    task.run(async (call) => {
      const next = await confirmedPassphrase(call, passphrase);
      if (needsPresent) onSummary(await ask(call, "confirmSecret", present));
      setStarted(true);
      try {
        const { summary, rekeyed } = await ask(call, "changePassphrase", next, others);
        const remembered = await recall(url);
        if (remembered && !(await remember(url, remembered))) await forget(url);
        onDone(summary, rekeyed ? REKEYED : NOT_REKEYED);
      } catch (error) {
        onSummary(await ask({}, "describe"));
        throw error;
      }
    });
  }

  return (
    <Dialog
      title="Change your passphrase"
      busy={task.busy}
      isDirty={passphrase.text !== ""}
      onClose={onClose}
    >
      <Form onSubmit={change}>
        <fieldset class="stack" disabled={task.busy} inert={task.busy}>
          {needsPresent && (
            <TextField
              label="Present passphrase"
              kind="secret"
              required
              value={present}
              onChange={setPresent}
            />
          )}
          <PassphraseFields value={passphrase} onChange={setPassphrase} />
          {isFormat1 && stats.secrets > 1 ? (
            <>
              <p>
                This database also opens with {counted(stats.secrets - 1, "other passphrase")}:
                someone else’s, or your own from a change that did not finish.
              </p>
              <Choice legend="The others" options={OTHERS} value={others} onChange={setOthers} />
            </>
          ) : (
            <p class="hint">
              The whole table is downloaded, encrypted afresh and uploaded. Stopping half-way loses
              nothing.
            </p>
          )}
        </fieldset>
        <div class="actions">
          <Submit busy={task.busy}>Change it</Submit>
        </div>
        <Working task={task} label="Changing the passphrase" />
        <Problem failure={task.failure}>
          {started && task.failure?.code !== "BAD_INPUT" && (
            <p>
              The change did not finish. Keep both passphrases, since either may be the one that
              works, and try again.
            </p>
          )}
        </Problem>
      </Form>
    </Dialog>
  );
}
