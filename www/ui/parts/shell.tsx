import type { ComponentChildren } from "preact";
import { useEffect, useState } from "preact/hooks";
import { listenToWorker } from "../../lib/client.js";
import { isTechnical, sentence } from "../../lib/wording.js";
import { TechnicalDetails } from "./feedback.js";

function Warnings() {
  const [messages, setMessages] = useState<string[]>([]);
  useEffect(
    () =>
      listenToWorker((event) => {
        if (event.type === "warning")
          setMessages((shown) => [...new Set([...shown, event.message])]);
        // A warning may quote the data, so none outlives a lock.
        if (event.type === "stopped") setMessages([]);
      }),
    [],
  );
  return (
    <div class="warnings" role="status">
      {messages.map((message) => (
        <div class="note caution with-button" key={message}>
          {isTechnical(message) ? (
            <div>
              <p>There is a note for whoever looks after this database.</p>
              <TechnicalDetails text={sentence(message)} />
            </div>
          ) : (
            <p translate={false}>{sentence(message)}</p>
          )}
          <button
            type="button"
            class="quiet"
            onClick={() => setMessages(messages.filter((other) => other !== message))}
          >
            Dismiss
          </button>
        </div>
      ))}
    </div>
  );
}

/** What surrounds every view. */
export function Shell({ nav, children }: { nav?: ComponentChildren; children: ComponentChildren }) {
  return (
    <>
      <header class="masthead">
        <span class="brand">
          <img src="veil-page/icon.svg" alt="" width={26} height={26} />
          Veil
        </span>
        {nav}
      </header>
      <main>
        <Warnings />
        {children}
      </main>
      <footer>
        Encryption and search happen in this browser. Whoever serves this page could change it to
        take your passphrase, so use a copy that you trust.
      </footer>
    </>
  );
}
