// Whether the page is out of sight. A worker has no document, so its page tells it.

const listeners = new Set<() => void>();
let isToldHidden = false;

export function isPageHidden(): boolean {
  return globalThis.document?.hidden ?? isToldHidden;
}

export function setPageHidden(isHidden: boolean): void {
  isToldHidden = isHidden;
  for (const listener of listeners) listener();
}

/** Returns what stops the listening. */
export function onVisibilityChange(listener: () => void): () => void {
  listeners.add(listener);
  globalThis.document?.addEventListener("visibilitychange", listener);
  return () => {
    listeners.delete(listener);
    globalThis.document?.removeEventListener("visibilitychange", listener);
  };
}
