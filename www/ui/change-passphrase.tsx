import { useState } from "preact/hooks";
import { ask } from "../lib/client.js";
import { forget, recall, remember } from "../lib/remembered.js";
import { counted } from "../lib/format.js";
import { useLeaveGuard, useTask } from "../lib/task.js";
import type { Summary } from "../worker/session.js";
import { Choice, Dialog, Form, Submit, TextField } from "./controls.js";
import type { WriteDialogProps } from "./edit-rows.js";
import { Problem, Working } from "./feedback.js";
import { confirmedPassphrase, NO_PASSPHRASE, PassphraseFields } from "./passphrase.js";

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
  summary: Summary;
  onSummary: (summary: Summary) => void;
}

export function ChangePassphraseDialog({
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
  useLeaveGuard(task.busy);

  function change(): void {
    task.run(async (call) => {
      const next = confirmedPassphrase(passphrase);
      if (!hasSecret) onSummary(await ask(call, "confirmSecret", present));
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
    <Dialog title="Change the passphrase" busy={task.busy} onClose={onClose}>
      <Form onSubmit={change}>
        <fieldset class="stack" disabled={task.busy} inert={task.busy}>
          {!hasSecret && (
            <TextField
              label="Present passphrase"
              secret
              required
              value={present}
              onChange={setPresent}
            />
          )}
          <PassphraseFields value={passphrase} onChange={setPassphrase} />
          {stats.secrets > 1 ? (
            <>
              <p>
                This database also opens with {counted(stats.secrets - 1, "other secret")}: someone
                else’s passphrase or key, or your own from a change that did not finish.
              </p>
              <Choice
                legend="The other secrets"
                options={OTHERS}
                value={others}
                onChange={setOthers}
              />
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
        <Working task={task} label="Changing the passphrase" cancellable />
        <Problem failure={task.failure}>
          {started && (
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
