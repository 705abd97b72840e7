/** Labelled inputs. */
import type { ComponentChildren } from "preact";
import { useId, useState } from "preact/hooks";

/** Keeps what is typed from spell checkers, which may send it away, and from the browser's form history. */
export const PRIVATE_INPUT = {
  autocomplete: "off",
  autocapitalize: "off",
  autocorrect: "off",
  spellcheck: false,
} as const;

interface FieldProps {
  label: string;
  value: string;
  onChange: (value: string) => void;
  hint?: ComponentChildren;
}

interface TextFieldProps extends FieldProps {
  placeholder?: string;
  required?: boolean;
  readOnly?: boolean;
  /** A `secret` is hidden until the user asks to see it, and `lines` may hold line breaks. */
  kind?: "text" | "date" | "secret" | "lines";
}

export function TextField({ label, onChange, hint, kind = "text", ...rest }: TextFieldProps) {
  const id = useId();
  const [isShown, setShown] = useState(false);
  const shared = {
    ...PRIVATE_INPUT,
    ...rest,
    id,
    dir: "auto" as const,
    "aria-describedby": hint ? `${id}-hint` : undefined,
    onInput: ({ currentTarget }: { currentTarget: { value: string } }) =>
      onChange(currentTarget.value),
  };
  const type = kind === "secret" ? (isShown ? "text" : "password") : kind;
  return (
    <div class="field">
      <label for={id}>{label}</label>
      <div class="control">
        {type === "lines" ? (
          <textarea rows={3} {...shared} />
        ) : (
          <input type={type as "text"} {...shared} />
        )}
        {kind === "secret" && (
          <button
            type="button"
            class="quiet"
            aria-label={`${isShown ? "Hide" : "Show"} ${label.toLowerCase()}`}
            onClick={() => setShown(!isShown)}
          >
            {isShown ? "Hide" : "Show"}
          </button>
        )}
      </div>
      <Hint id={id}>{hint}</Hint>
    </div>
  );
}

interface SelectFieldProps extends FieldProps {
  options: readonly (readonly [value: string, label: string])[];
}

export function SelectField({ label, value, onChange, hint, options }: SelectFieldProps) {
  const id = useId();
  return (
    <div class="field">
      <label for={id}>{label}</label>
      <select
        id={id}
        value={value}
        aria-describedby={hint ? `${id}-hint` : undefined}
        onChange={(event) => onChange(event.currentTarget.value)}
      >
        {options.map(([option, text]) => (
          <option key={option} value={option}>
            {text}
          </option>
        ))}
      </select>
      <Hint id={id}>{hint}</Hint>
    </div>
  );
}

function Hint({ id, children }: { id: string; children: ComponentChildren }) {
  return children ? (
    <p class="hint" id={`${id}-hint`}>
      {children}
    </p>
  ) : null;
}

interface CheckboxProps {
  label: string;
  checked: boolean;
  onChange: (checked: boolean) => void;
  hint?: string;
  required?: boolean;
}

export function Checkbox({ label, checked, onChange, hint, required = false }: CheckboxProps) {
  const id = useId();
  return (
    <div class="check">
      <input
        type="checkbox"
        id={id}
        checked={checked}
        required={required}
        aria-describedby={hint ? `${id}-hint` : undefined}
        onChange={(event) => onChange(event.currentTarget.checked)}
      />
      <label for={id}>{label}</label>
      <Hint id={id}>{hint}</Hint>
    </div>
  );
}

interface ChoiceProps<Value> {
  legend: string;
  value: Value | undefined;
  onChange: (value: Value) => void;
  options: readonly { value: Value; label: string; hint: string }[];
}

/** Radio buttons as cards. */
export function Choice<Value extends string>({
  legend,
  value,
  onChange,
  options,
}: ChoiceProps<Value>) {
  const name = useId();
  return (
    <fieldset class="choice">
      <legend class="unseen">{legend}</legend>
      {options.map((option) => (
        <label key={option.value}>
          <input
            type="radio"
            name={name}
            required
            checked={option.value === value}
            onChange={() => onChange(option.value)}
          />
          <strong>{option.label}</strong>
          <span class="hint">{option.hint}</span>
        </label>
      ))}
    </fieldset>
  );
}
