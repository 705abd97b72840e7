/** The link to a database, and the people who can open it. */
import { useEffect, useLayoutEffect, useRef, useState } from "preact/hooks";
import { ask } from "../../lib/client.js";
import { listed } from "../../lib/format.js";
import { displayName, isUnnamed, type Person } from "../../lib/people.js";
import { isInBrowser, linkTo } from "../../lib/place.js";
import { type Task, useTask } from "../../lib/task.js";
import type { Summary } from "../../worker/session.js";
import { Button, CopyButton, Form, Submit } from "../parts/controls.js";
import { Dialog } from "../parts/dialog.js";
import { Note, Problem, Working } from "../parts/feedback.js";
import { Checkbox } from "../parts/fields.js";
import { AddPerson } from "./add-person.js";

const KINDS: Record<Person["kind"], string> = {
  passphrase: "Passphrase",
  key: "Key",
  passkey: "Passkey",
  unknown: "From before the upgrade",
};

function Link({ url, title }: { url: string; title: string }) {
  if (isInBrowser(url)) {
    return (
      <Note tone="plain">
        This database is kept in this browser, so it has no link. Publish it as a site, which the
        people below can open.
      </Note>
    );
  }
  const link = linkTo(url, title);
  return (
    <div>
      <div class="link-box">
        <code>{link}</code>
        <CopyButton text={link} label="Copy link" />
      </div>
      <p class="hint">
        The link holds no secret. With it and a passphrase, a person can read everything. To make
        changes they also need the host’s credentials.
        {/^(localhost|127\.|\[::1\])/.test(location.hostname) &&
          " This address works only on this computer."}
      </p>
    </div>
  );
}

interface RemovePersonProps {
  person: Person;
  people: Person[];
  task: Task;
  onRemove: (dropOthers: boolean) => void;
  onCancel: () => void;
}

function RemovePerson({ person, people, task, onRemove, onCancel }: RemovePersonProps) {
  const [dropsOthers, setDropsOthers] = useState(false);
  const stranded = people.filter((other) => other.name !== person.name && other.kind === "unknown");
  const name = displayName(person);
  return (
    <Form class="panel stack" onSubmit={() => onRemove(dropsOthers)}>
      <p>
        <strong translate={false}>{name}</strong> will see nothing new from now on, but keeps what
        they have already copied. Publish any site again, and take back any credentials for the
        host.
      </p>
      {stranded.length > 0 && (
        <Checkbox
          label={`Also lock out ${listed(stranded.map(displayName))}`}
          hint="They must save one change with their passphrase before they can stay through a removal."
          required
          checked={dropsOthers}
          onChange={setDropsOthers}
        />
      )}
      <div class="actions">
        <Submit danger busy={task.busy}>
          Remove them
        </Submit>
        <Button busy={task.busy} onClick={onCancel}>
          Keep them
        </Button>
      </div>
    </Form>
  );
}

interface ShareDialogProps {
  summary: Summary;
  title: string;
  onChanged: (summary: Summary) => void;
  onClose: () => void;
}

export function ShareDialog({ summary, title, onChanged, onClose }: ShareDialogProps) {
  const { url, stats, writable, hasSecret } = summary;
  const [people, setPeople] = useState<Person[]>([]);
  const [step, setStep] = useState<"adding" | { removing: Person }>();
  const [notice, setNotice] = useState<string>();
  const task = useTask();
  const hasNames = stats.formatVersion > 1;
  useEffect(() => {
    if (hasNames && !task.busy) ask({}, "listPeople").then(setPeople, () => undefined);
  }, [stats.commit]);

  // The button that had the focus is gone once a step begins or ends.
  const area = useRef<HTMLDivElement>(null);
  const hasStepped = useRef(false);
  useLayoutEffect(() => {
    if (hasStepped.current)
      area.current?.querySelector<HTMLElement>("input, button:not(.danger)")?.focus();
    hasStepped.current = true;
  }, [step]);

  function go(next: typeof step): void {
    task.reset();
    setNotice(undefined);
    setStep(next);
  }

  function finish(now: Person[], message: string): void {
    setPeople(now);
    setStep(undefined);
    setNotice(message);
    ask({}, "describe").then(onChanged, () => undefined);
  }

  const remove = (person: Person, dropOthers: boolean) =>
    task.run(async (call) =>
      finish(
        await ask(call, "removePerson", person.name, dropOthers),
        `${displayName(person)} was removed.`,
      ),
    );

  return (
    <Dialog title="Share" busy={task.busy} isDirty={step === "adding"} onClose={onClose}>
      <Link url={url} title={title} />
      <h3>People</h3>
      {!hasNames && <p>Upgrade this database to give each person a passphrase of their own.</p>}
      {people.length > 0 && (
        <ul class="list" aria-label="People">
          {people.map((person) => (
            <li key={person.name}>
              <div class="grows">
                <strong translate={false}>{displayName(person)}</strong>
                {person.own && " (you)"}
                <p class="hint">{KINDS[person.kind]}</p>
              </div>
              {writable && !person.own && step !== "adding" && (
                <Button
                  look="quiet"
                  busy={task.busy}
                  label={`Remove ${displayName(person)}`}
                  onClick={() => go({ removing: person })}
                >
                  Remove
                </Button>
              )}
            </li>
          ))}
        </ul>
      )}
      <div role="status">{notice && <Note tone="good">{notice}</Note>}</div>
      {writable && hasNames && (
        <div ref={area}>
          {step === undefined && (
            <Button icon="add" onClick={() => go("adding")}>
              Add a person
            </Button>
          )}
          {step === "adding" && (
            <AddPerson
              title={title}
              people={people}
              asksOwnName={hasSecret && people.some((person) => person.own && isUnnamed(person))}
              task={task}
              onAdded={finish}
              onCancel={() => go(undefined)}
            />
          )}
          {typeof step === "object" && (
            <RemovePerson
              key={step.removing.name}
              person={step.removing}
              people={people}
              task={task}
              onRemove={(dropOthers) => remove(step.removing, dropOthers)}
              onCancel={() => go(undefined)}
            />
          )}
        </div>
      )}
      <Working task={task} label="Saving" />
      <Problem failure={task.failure} />
    </Dialog>
  );
}
