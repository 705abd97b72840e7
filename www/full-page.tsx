/** The full page. Its address ends in `#create`, `#open` or `#open=<a database's address>`. */
import { render } from "preact";
import { useEffect, useState } from "preact/hooks";
import { stopWorker } from "./lib/client.js";
import { takeCredentialsFromAddress } from "./lib/device.js";
import { CreateView } from "./ui/create.js";
import { DatabaseView, type Opened } from "./ui/database.js";
import { Shell } from "./ui/shell.js";
import { UnlockView } from "./ui/unlock.js";

function FullPage() {
  const [hash, setHash] = useState(location.hash);
  const [opened, setOpened] = useState<Opened>();
  const address = new URLSearchParams(hash.slice(1)).get("open");

  function lock(): void {
    stopWorker();
    setOpened(undefined);
  }

  useEffect(() => {
    const navigate = () => {
      takeCredentialsFromAddress();
      lock();
      setHash(location.hash);
    };
    addEventListener("hashchange", navigate);
    return () => removeEventListener("hashchange", navigate);
  }, []);

  function show(next: Opened): void {
    const readable = encodeURIComponent(next.summary.url)
      .replaceAll("%3A", ":")
      .replaceAll("%2F", "/");
    history.replaceState(null, "", `#open=${readable}`);
    setHash(location.hash);
    setOpened(next);
  }

  const nav = (
    <nav aria-label="Main">
      <a
        href="#create"
        aria-current={address === null && "page"}
        onClick={(event) => address === null && event.preventDefault()}
      >
        Create
      </a>
      <a href="#open" aria-current={address !== null && "page"}>
        Open
      </a>
    </nav>
  );
  return (
    <Shell nav={nav}>
      {opened && <DatabaseView opened={opened} onLock={lock} />}
      {!opened && address === null && <CreateView key={hash} onCreated={show} />}
      {!opened && address !== null && (
        <UnlockView key={hash} address={address} isSite={false} onOpened={show} />
      )}
    </Shell>
  );
}

takeCredentialsFromAddress();
render(<FullPage />, document.body);
