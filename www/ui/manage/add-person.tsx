import { useState } from "preact/hooks";
import { createPasskey } from "veil-wasm/passkey";
import { ask } from "../../lib/client.js";
import { Failure } from "../../lib/failure.js";
import { canUsePasskeys, type Person } from "../../lib/people.js";
import type { Task } from "../../lib/task.js";
import { Button, Form, Submit } from "../parts/controls.js";
import { Choice, TextField } from "../parts/fields.js";
import { confirmedPassphrase, generated, PassphraseFields } from "../parts/passphrase.js";

const KINDS = [
  { value: "passphrase", label: "A passphrase", hint: "You hand it to them." },
  {
    value: "passkey",
    label: "A passkey",
    hint: "They are here, with their phone or security key.",
  },
] as const;

interface AddPersonProps {
  title: string;
  people: Person[];
  /** The user's own passphrase has no name yet, and can be given one. */
  asksOwnName: boolean;
  task: Task;
  onAdded: (people: Person[], message: string) => void;
  onCancel: () => void;
}

export function AddPerson({ title, people, asksOwnName, task, onAdded, onCancel }: AddPersonProps) {
  const [typedName, setName] = useState("");
  const [ownName, setOwnName] = useState("");
  const [kind, setKind] = useState<"passphrase" | "passkey">("passphrase");
  const [passphrase, setPassphrase] = useState(generated);

  function add(): void {
    const name = typedName.trim();
    task.run(async (call) => {
      // Before a passkey is made that would then be of no use.
      if ([ownName.trim(), ...people.map((person) => person.name)].includes(name.normalize()))
        throw new Failure("BAD_INPUT", `“${name}” is taken: choose another name`);
      const secret =
        kind === "passkey"
          ? await createPasskey({ name: `${name}, ${title}`, signal: call.signal })
          : { passphrase: await confirmedPassphrase(call, passphrase) };
      if (ownName.trim()) await ask(call, "nameSelf", ownName.trim());
      const handOver = kind === "passkey" ? "" : " Give them the passphrase apart from the link.";
      onAdded(await ask(call, "addPerson", name, secret), `${name} can now open it.${handOver}`);
    });
  }

  return (
    <Form class="panel stack" onSubmit={add}>
      <fieldset class="stack" disabled={task.busy}>
        <div class="fields halves">
          <TextField label="Their name" required value={typedName} onChange={setName} />
          {asksOwnName && (
            <TextField label="Your own name (optional)" value={ownName} onChange={setOwnName} />
          )}
        </div>
        {canUsePasskeys() && (
          <Choice legend="They unlock it with" options={KINDS} value={kind} onChange={setKind} />
        )}
        {kind === "passphrase" && <h4>Their passphrase</h4>}
        {kind === "passphrase" ? (
          <PassphraseFields value={passphrase} onChange={setPassphrase} />
        ) : (
          <p class="hint">
            A passkey works only at {location.hostname}, and not on a published site.
          </p>
        )}
      </fieldset>
      <div class="actions">
        <Submit busy={task.busy}>Add them</Submit>
        <Button busy={task.busy} onClick={onCancel}>
          Do not add
        </Button>
      </div>
    </Form>
  );
}
