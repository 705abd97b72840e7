/** Small parts that every view uses. */
import type { ComponentChildren } from "preact";
import { useId, useLayoutEffect, useRef, useState } from "preact/hooks";

/** Keeps what is typed from spell checkers, which may send it away, and from the browser's form history. */
const PRIVATE_INPUT = {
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
  secret?: boolean;
}

export function TextField({
  label,
  value,
  onChange,
  hint,
  placeholder = "",
  required = false,
  secret,
}: TextFieldProps) {
  const id = useId();
  const shared = {
    ...PRIVATE_INPUT,
    id,
    value,
    placeholder,
    required,
    "aria-describedby": hint ? `${id}-hint` : undefined,
  };
  return (
    <div class="field">
      <label for={id}>{label}</label>
      {secret ? (
        <input
          type="password"
          {...shared}
          onInput={(event) => onChange(event.currentTarget.value)}
        />
      ) : (
        <input type="text" {...shared} onInput={(event) => onChange(event.currentTarget.value)} />
      )}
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

export function Form({
  onSubmit,
  children,
  class: kind = "stack",
}: {
  onSubmit: () => void;
  children: ComponentChildren;
  class?: string;
}) {
  return (
    <form
      class={kind}
      onSubmit={(event) => {
        event.preventDefault();
        onSubmit();
      }}
    >
      {children}
    </form>
  );
}

/** Not `disabled` while busy, which would drop the keyboard's focus. */
export function Submit({
  busy,
  danger,
  children,
}: {
  busy: boolean;
  danger?: boolean;
  children: ComponentChildren;
}) {
  return (
    <button
      type="submit"
      class={danger ? "danger" : "primary"}
      aria-disabled={busy}
      onClick={(event) => busy && event.preventDefault()}
    >
      {children}
    </button>
  );
}

export function CopyButton({ text, label }: { text: string; label: string }) {
  const [outcome, setOutcome] = useState<{ of: string; label: string }>();
  async function copy() {
    try {
      await navigator.clipboard.writeText(text);
      setOutcome({ of: text, label: "Copied" });
    } catch {
      setOutcome({ of: text, label: "Select it to copy" });
    }
  }
  return (
    <button type="button" aria-live="polite" onClick={copy}>
      {outcome?.of === text ? outcome.label : label}
    </button>
  );
}

interface DialogProps {
  title: string;
  /** While busy it stays open, so that the outcome is seen. */
  busy: boolean;
  onClose: () => void;
  children: ComponentChildren;
}

export function Dialog({ title, busy, onClose, children }: DialogProps) {
  const id = useId();
  const element = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const dialog = element.current;
    const opener = document.activeElement as HTMLElement | null;
    dialog?.showModal();
    return () => {
      dialog?.close();
      opener?.focus();
    };
  }, []);
  return (
    <dialog
      ref={element}
      aria-labelledby={id}
      onCancel={(event) => busy && event.target === element.current && event.preventDefault()}
      onClose={() => (busy ? element.current?.showModal() : onClose())}
    >
      <h2 id={id}>{title}</h2>
      {children}
      <button
        type="button"
        class="quiet close"
        aria-label="Close"
        disabled={busy}
        onClick={onClose}
      >
        ×
      </button>
    </dialog>
  );
}

/** A view's heading, which takes the focus when the view replaces another. */
export function Title({ children }: { children: ComponentChildren }) {
  const element = useRef<HTMLHeadingElement>(null);
  useLayoutEffect(() => {
    if (navigator.userActivation?.hasBeenActive) element.current?.focus();
  }, []);
  return (
    <h1 ref={element} tabIndex={-1}>
      {children}
    </h1>
  );
}
