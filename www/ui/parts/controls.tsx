/** Forms, buttons and headings. */
import type { ComponentChildren } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { Icon, type IconName } from "./icon.js";

interface ButtonProps {
  onClick: () => void;
  children?: ComponentChildren;
  icon?: IconName;
  look?: "primary" | "danger" | "quiet" | "link";
  /** It stays focusable, unlike one that is `disabled`. */
  busy?: boolean;
  label?: string;
  id?: string;
}

export function Button({ onClick, children, icon, look, busy = false, label, id }: ButtonProps) {
  return (
    <button
      type="button"
      id={id}
      class={look}
      aria-label={label}
      aria-disabled={busy}
      onClick={() => busy || onClick()}
    >
      {icon && <Icon name={icon} />}
      {children}
    </button>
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

/** Buttons that are seldom needed, behind one. */
export function Menu({ label, children }: { label: string; children: ComponentChildren }) {
  const element = useRef<HTMLDetailsElement>(null);
  function close(): void {
    element.current?.removeAttribute("open");
    element.current?.querySelector("summary")?.focus();
  }
  useLayoutEffect(() => {
    const closeIfOutside = ({ target }: Event) => {
      if (!element.current?.contains(target as Node)) element.current?.removeAttribute("open");
    };
    const ending = new AbortController();
    for (const type of ["pointerdown", "focusin"])
      addEventListener(type, closeIfOutside, { signal: ending.signal });
    return () => ending.abort();
  }, []);
  return (
    <details class="menu" ref={element} onKeyDown={({ key }) => key === "Escape" && close()}>
      <summary>
        {label}
        <Icon name="down" />
      </summary>
      <div onClickCapture={close}>{children}</div>
    </details>
  );
}
