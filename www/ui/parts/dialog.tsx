import type { ComponentChildren } from "preact";
import { useId, useLayoutEffect, useRef, useState } from "preact/hooks";
import { useLeaveGuard } from "../../lib/task.js";
import { Button } from "./controls.js";

export function DiscardPrompt({
  onKeep,
  onDiscard,
}: {
  onKeep: () => void;
  onDiscard: () => void;
}) {
  const element = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => {
    const typedIn = document.activeElement as HTMLElement | null;
    element.current?.querySelector("button")?.focus();
    return () => typedIn?.focus();
  }, []);
  return (
    <div class="note caution with-button" role="alert" ref={element}>
      <p>What you entered has not been saved.</p>
      <Button onClick={onKeep}>Keep editing</Button>
      <Button look="quiet" onClick={onDiscard}>
        Discard it
      </Button>
    </div>
  );
}

interface DialogProps {
  title: string;
  /** While busy it stays open, so that the outcome is seen. */
  busy: boolean;
  /** It holds something that closing would lose, so it asks first. */
  isDirty?: boolean;
  isWide?: boolean;
  onClose: () => void;
  children: ComponentChildren;
}

export function Dialog({ title, busy, isDirty = false, isWide, onClose, children }: DialogProps) {
  const id = useId();
  const element = useRef<HTMLDialogElement>(null);
  const [isAsking, setAsking] = useState(false);
  useLeaveGuard(busy || isDirty);
  useLayoutEffect(() => {
    const dialog = element.current;
    const opener = document.activeElement as HTMLElement | null;
    dialog?.showModal();
    return () => {
      dialog?.close();
      opener?.focus();
    };
  }, []);

  function tryToClose(): void {
    if (busy) return;
    if (isDirty) setAsking(true);
    else onClose();
  }

  function onCancel(event: Event): void {
    // A file chooser that is dismissed sends one too.
    if (event.target !== element.current) return;
    event.preventDefault();
    tryToClose();
  }

  return (
    <dialog
      ref={element}
      class={isWide ? "wide" : undefined}
      aria-labelledby={id}
      onCancel={onCancel}
      // Browsers close it on a second Esc, whatever the page says.
      onClose={() => element.current?.isConnected && element.current.showModal()}
    >
      <div class="stack">
        <h2 id={id}>{title}</h2>
        {isAsking && isDirty && (
          <DiscardPrompt onKeep={() => setAsking(false)} onDiscard={onClose} />
        )}
        {children}
      </div>
      <span class="close">
        <Button look="quiet" icon="close" label="Close" busy={busy} onClick={tryToClose} />
      </span>
    </dialog>
  );
}
