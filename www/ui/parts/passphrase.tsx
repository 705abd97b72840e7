/** Choosing a new passphrase. */
import { useEffect, useState } from "preact/hooks";
import { generatePassphrase } from "veil-wasm/slim";
import { ask } from "../../lib/client.js";
import { Failure } from "../../lib/failure.js";
import type { Call } from "../../worker/protocol.js";
import { Button, CopyButton } from "./controls.js";
import { Note } from "./feedback.js";
import { Checkbox, TextField } from "./fields.js";
import { OuterSpace } from "./outer-space.js";

export interface NewPassphrase {
  text: string;
  repeated: string;
  isGenerated: boolean;
  /** The user has saved a generated one, or insists on a weak one. */
  isConfirmed: boolean;
}

export const NO_PASSPHRASE: NewPassphrase = {
  text: "",
  repeated: "",
  isGenerated: false,
  isConfirmed: false,
};

export function generated(): NewPassphrase {
  return { ...NO_PASSPHRASE, text: generatePassphrase(), isGenerated: true };
}

export async function confirmedPassphrase(call: Call, passphrase: NewPassphrase): Promise<string> {
  const { text, repeated, isGenerated, isConfirmed } = passphrase;
  if (!isGenerated && text !== repeated)
    throw new Failure("BAD_INPUT", "the two passphrases differ: type them again");
  // The form may have been sent before the challenge could appear.
  if (!isConfirmed && (await ask(call, "isWeak", text)))
    throw new Failure("BAD_INPUT", "this passphrase is easy to guess: change it, or tick the box");
  return text;
}

function useWeakness(text: string): boolean {
  const [weakText, setWeakText] = useState<string>();
  useEffect(() => {
    const judge = (isWeak: boolean) => setWeakText(isWeak ? text : undefined);
    if (text) ask({}, "isWeak", text).then(judge, () => undefined);
  }, [text]);
  return text === weakText;
}

interface PassphraseFieldsProps {
  value: NewPassphrase;
  onChange: (value: NewPassphrase) => void;
}

function Generated({ value, onChange }: PassphraseFieldsProps) {
  return (
    <>
      <div class="actions">
        <output class="generated" aria-label="Generated passphrase" translate={false}>
          {value.text}
        </output>
        <CopyButton text={value.text} label="Copy" />
        <Button look="quiet" onClick={() => onChange(NO_PASSPHRASE)}>
          Type one instead
        </Button>
      </div>
      <Checkbox
        label="I have saved this passphrase somewhere safe"
        required
        checked={value.isConfirmed}
        onChange={(isConfirmed) => onChange({ ...value, isConfirmed })}
      />
    </>
  );
}

function Typed({ value, onChange }: PassphraseFieldsProps) {
  const { text, repeated, isConfirmed } = value;
  const isWeak = useWeakness(text);
  return (
    <>
      <div class="fields halves">
        <TextField
          label="New passphrase"
          kind="secret"
          required
          value={text}
          onChange={(typed) => onChange({ ...value, text: typed, isConfirmed: false })}
          hint={
            text === text.trim() ? "Six unrelated words work well." : <OuterSpace text={text} />
          }
        />
        <TextField
          label="Repeat it"
          kind="secret"
          required
          value={repeated}
          onChange={(typed) => onChange({ ...value, repeated: typed })}
          hint={!text.startsWith(repeated) && <span class="weak">The two differ.</span>}
        />
      </div>
      <div>
        <Button onClick={() => onChange(generated())}>Generate a strong one</Button>
      </div>
      {repeated !== "" && isWeak && (
        <Note tone="caution">
          <p>
            <strong>This is easy to guess.</strong> Anyone who can download the database can try
            passphrases without limit. Make it longer, or generate one.
          </p>
          <Checkbox
            label="Use this weak passphrase anyway"
            required
            checked={isConfirmed}
            onChange={(checked) => onChange({ ...value, isConfirmed: checked })}
          />
        </Note>
      )}
    </>
  );
}

export function PassphraseFields(props: PassphraseFieldsProps) {
  return props.value.isGenerated ? <Generated {...props} /> : <Typed {...props} />;
}
