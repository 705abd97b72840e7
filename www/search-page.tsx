/** The read-only page of a static site. Its database is the folder that it lies in. */
import { render } from "preact";
import { useState } from "preact/hooks";
import { stopWorker } from "./lib/client.js";
import { Title } from "./ui/controls.js";
import { DatabaseView, type Opened } from "./ui/database.js";
import { Shell } from "./ui/shell.js";
import { UnlockView } from "./ui/unlock.js";

function NeedsHost() {
  return (
    <div class="slim intro">
      <Title>This page needs a web host</Title>
      <p>
        Browsers do not let a page opened from disk read the files beside it. Upload this folder to
        a web host, or run <code>python3 -m http.server</code> in it and visit the address that it
        prints.
      </p>
    </div>
  );
}

function SearchPage() {
  const [opened, setOpened] = useState<Opened>();
  function lock(): void {
    stopWorker();
    setOpened(undefined);
  }
  if (opened) return <DatabaseView opened={opened} onLock={lock} />;
  return (
    <UnlockView
      address={new URL(".", location.href).href.slice(0, -1)}
      isSite
      onOpened={setOpened}
    />
  );
}

render(
  <Shell>{location.protocol === "file:" ? <NeedsHost /> : <SearchPage />}</Shell>,
  document.body,
);
