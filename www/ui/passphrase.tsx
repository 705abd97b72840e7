import { Failure } from "../lib/failure.js";
import { Checkbox, CopyButton, TextField } from "./controls.js";
import { Note } from "./feedback.js";

/** 32 characters that are not mistaken for one another: five bits each. */
const ALPHABET = "0123456789abcdefghjkmnpqrstvwxyz";
const GENERATED_CHARACTERS = 20;
const SHORT = 16;

export interface NewPassphrase {
  text: string;
  repeated: string;
  generated: boolean;
  saved: boolean;
}

export const NO_PASSPHRASE: NewPassphrase = {
  text: "",
  repeated: "",
  generated: false,
  saved: false,
};

function generate(): NewPassphrase {
  const random = crypto.getRandomValues(new Uint8Array(GENERATED_CHARACTERS));
  const characters = Array.from(random, (byte) => ALPHABET[byte % ALPHABET.length]).join("");
  return { ...NO_PASSPHRASE, text: characters.replace(/.{4}(?!$)/g, "$&-"), generated: true };
}

export function confirmedPassphrase({ text, repeated, generated }: NewPassphrase): string {
  if (!generated && text !== repeated)
    throw new Failure("BAD_INPUT", "the two passphrases differ: type them again");
  return text;
}

export function PassphraseFields({
  value,
  onChange,
}: {
  value: NewPassphrase;
  onChange: (value: NewPassphrase) => void;
}) {
  const { text, repeated, generated, saved } = value;
  const isWeak = text !== "" && (text.length < SHORT || new Set(text).size < SHORT / 2);
  return (
    <div class="stack">
      <Note tone="caution">
        <p>
          <strong>A lost passphrase cannot be recovered,</strong> and the data goes with it. A weak
          one can be guessed offline, without limit, by anyone who can download the database.
        </p>
      </Note>
      {generated ? (
        <>
          <div class="actions">
            <output class="generated" aria-label="Generated passphrase" translate={false}>
              {text}
            </output>
            <CopyButton text={text} label="Copy" />
          </div>
          <Checkbox
            label="I have saved this passphrase somewhere safe"
            required
            checked={saved}
            onChange={(checked) => onChange({ ...value, saved: checked })}
          />
        </>
      ) : (
        <div class="fields halves">
          <TextField
            label="New passphrase"
            secret
            required
            value={text}
            onChange={(typed) => onChange({ ...value, text: typed })}
            hint={
              isWeak ? (
                <span class="weak">This is easy to guess. Make it longer.</span>
              ) : (
                "Six or more unrelated words work well."
              )
            }
          />
          <TextField
            label="Repeat it"
            secret
            required
            value={repeated}
            onChange={(typed) => onChange({ ...value, repeated: typed })}
            hint={!text.startsWith(repeated) && <span class="weak">The two differ.</span>}
          />
        </div>
      )}
      <div class="actions">
        <button type="button" onClick={() => onChange(generated ? NO_PASSPHRASE : generate())}>
          {generated ? "Type my own instead" : "Generate a strong one"}
        </button>
      </div>
    </div>
  );
}
