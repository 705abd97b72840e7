import { useEffect } from "preact/hooks";
import { lockMinutes } from "./device.js";
import { isAnyTaskBusy } from "./task.js";

const SIGNS_OF_USE = ["pointerdown", "keydown", "input", "wheel"];
const CHECK_EVERY_MS = 5000;

/** Calls `onIdle` once the page has gone unused for too long. Work under way counts as use. */
export function useIdleTimer(isOn: boolean, onIdle: () => void): void {
  useEffect(() => {
    if (!isOn) return;
    const ending = new AbortController();
    const { signal } = ending;
    // By the clock, since timers stand still while a device sleeps.
    let usedAt = Date.now();
    const check = () => {
      if (isAnyTaskBusy()) usedAt = Date.now();
      if (Date.now() - usedAt >= lockMinutes() * 60_000) onIdle();
    };
    const noteUse = () => {
      check();
      usedAt = Date.now();
    };
    for (const type of SIGNS_OF_USE)
      addEventListener(type, noteUse, { signal, capture: true, passive: true });
    document.addEventListener("visibilitychange", check, { signal, capture: true });
    const timer = setInterval(check, CHECK_EVERY_MS);
    return () => {
      ending.abort();
      clearInterval(timer);
    };
  }, [isOn]);
}
