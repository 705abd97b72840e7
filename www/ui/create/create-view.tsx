/** From a file to a database, in three steps on one page. */
import type { ComponentChildren } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import { ask } from "../../lib/client.js";
import { titleOfFile } from "../../lib/place.js";
import { forget } from "../../lib/remembered.js";
import { sampleFile } from "../../lib/sample.js";
import { useLeaveGuard, useTask } from "../../lib/task.js";
import { sentence } from "../../lib/wording.js";
import { openSite } from "../open/site-files.js";
import { Button, Form, Submit, Title } from "../parts/controls.js";
import { Problem, Working } from "../parts/feedback.js";
import { TextField } from "../parts/fields.js";
import { DropZone, FileName, useChosenFile, useFileDrop } from "../parts/file.js";
import { confirmedPassphrase, NO_PASSPHRASE, PassphraseFields } from "../parts/passphrase.js";
import type { Opened } from "../table/use-table.js";
import { DestinationFields, firstDestination, placeOf } from "./destination.js";
import { PreviewStep } from "./preview-step.js";
import { useRecipe } from "./use-recipe.js";

function Step({ title, children }: { title: string; children: ComponentChildren }) {
  return (
    <section class={children ? "card step stack" : "card step waiting"}>
      <h2>{title}</h2>
      {children}
    </section>
  );
}

interface CreateViewProps {
  /** One that was dropped on another view. */
  firstFile: File | undefined;
  onCreated: (opened: Opened) => void;
}

export function CreateView({ firstFile, onCreated }: CreateViewProps) {
  const chosen = useChosenFile();
  const state = useRecipe(chosen);
  const [typedTitle, setTitle] = useState<string>();
  const [passphrase, setPassphrase] = useState(NO_PASSPHRASE);
  const [destination, setDestination] = useState(firstDestination);
  const build = useTask();
  useLeaveGuard(build.busy);
  const { file, excerpt } = chosen;
  const { recipe, plan } = state;
  const title = typedTitle ?? titleOfFile(file?.name ?? "");

  function take(next: File): void {
    if (build.busy) return;
    if (!/\.zip$/i.test(next.name)) chosen.choose(next);
    else build.run(async (call) => (await openSite(call, [next])) || chosen.choose(next));
  }
  useFileDrop(take);
  useEffect(() => firstFile && take(firstFile), []);

  // Above all, an offer to replace one database must not outlive a change of name.
  const inputs = useMemo(() => ({}), [recipe, passphrase, destination, title]);
  const [submitted, setSubmitted] = useState(inputs);
  const failure = submitted === inputs ? build.failure : undefined;
  const exists = failure?.code === "EXISTS" ? failure : undefined;
  const isReplaceable = exists?.message.includes("overwrite");

  function create(overwrite: boolean): void {
    if (!recipe || !plan) return;
    setSubmitted(inputs);
    build.run(async (call) => {
      const secret = await confirmedPassphrase(call, passphrase);
      const place = placeOf(destination, title);
      const summary = await ask(call, "create", recipe, secret, place, overwrite);
      await forget(summary.url);
      onCreated({ summary, title: title.trim() || "Table", isRemembered: false, isNew: true });
    });
  }

  return (
    <div class="narrow stack">
      <div class="intro">
        <Title>A private table that your people can search</Title>
        <p>
          Veil encrypts a spreadsheet here in your browser. Whoever stores it cannot read it, or see
          the words that anyone searches for.
        </p>
      </div>
      <Form onSubmit={() => create(false)}>
        <fieldset class="stack" disabled={build.busy} inert={build.busy}>
          <Step title="Choose a file">
            {file ? (
              <FileName file={file} onClear={() => chosen.choose(undefined)} />
            ) : (
              <DropZone onFile={take}>
                <Button onClick={() => take(sampleFile())}>Try a sample</Button>
              </DropZone>
            )}
          </Step>
          <Step title="Check the preview">
            {file && <PreviewStep chosen={chosen} state={state} />}
          </Step>
          <Step title="Choose a passphrase">
            {excerpt && (
              <>
                <p>
                  <strong>A lost passphrase cannot be recovered,</strong> and the data goes with it.
                </p>
                <PassphraseFields value={passphrase} onChange={setPassphrase} />
                <hr />
                <TextField
                  label="Name"
                  required
                  value={title}
                  onChange={setTitle}
                  hint="The name is not secret."
                />
                <DestinationFields value={destination} title={title} onChange={setDestination} />
              </>
            )}
          </Step>
        </fieldset>
        {excerpt && (
          <div class="actions">
            <Submit busy={build.busy || !plan}>Encrypt and open</Submit>
            {!plan && (
              <span class="hint">
                {state.task.failure
                  ? "First put right the problem in step 2."
                  : "The file is still being checked."}
              </span>
            )}
          </div>
        )}
        <Working task={build} label="Starting" />
        <Problem failure={failure}>
          {exists && !isReplaceable && <p>{sentence(exists.message)}</p>}
          {isReplaceable && (
            <>
              <p>
                Choose another name, or replace it, which loses all of its rows and people for good.
                To update it instead, open it and choose “Import”.
              </p>
              <Button look="danger" onClick={() => create(true)}>
                Replace that database
              </Button>
            </>
          )}
        </Problem>
      </Form>
    </div>
  );
}
