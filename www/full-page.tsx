/** The full page. Its address ends in `#create`, `#open` or `#open=<a database's address>`. */
import { render } from "preact";
import { useEffect, useRef, useState } from "preact/hooks";
import {
  addKnown,
  type Known,
  knownAt,
  knownDatabases,
  removeKnown,
  takeCredentialsFromAddress,
} from "./lib/device.js";
import type { Failure } from "./lib/failure.js";
import { describePlace, fragmentOf, titleOf, urlOfNameOrAddress } from "./lib/place.js";
import { forget } from "./lib/remembered.js";
import { CreateView } from "./ui/create/create-view.js";
import { ManagedTable } from "./ui/manage/managed-table.js";
import { ListView } from "./ui/open/list-view.js";
import { UnlockView } from "./ui/open/unlock-view.js";
import { useLock } from "./ui/open/use-lock.js";
import { Problem } from "./ui/parts/feedback.js";
import { Shell } from "./ui/parts/shell.js";
import type { Opened } from "./ui/table/use-table.js";

/** What one view hands to the next. It is kept out of the address, so that no link can ask for it. */
interface Handover {
  file?: File;
  notice?: string;
  deletes?: boolean;
}

type Route = Handover &
  ({ view: "create" } | { view: "list"; failure?: Failure } | { view: "database"; known: Known });

function currentRoute(): Route {
  const fragment = new URLSearchParams(location.hash.slice(1));
  const address = fragment.get("open");
  if (address === null)
    return { view: fragment.has("create") || knownDatabases().length === 0 ? "create" : "list" };
  if (address === "") return { view: "list" };
  try {
    const url = urlOfNameOrAddress(address);
    const title = knownAt(url)?.title || fragment.get("title") || titleOf(url);
    return { view: "database", known: { url, title } };
  } catch (error) {
    return { view: "list", failure: error as Failure };
  }
}

function FullPage() {
  const [route, setRoute] = useState(currentRoute);
  const { opened, setOpened, locked, close, lock } = useLock();
  const handover = useRef<Handover>({});

  useEffect(() => {
    const navigate = () => {
      takeCredentialsFromAddress();
      close();
      setRoute({ ...currentRoute(), ...handover.current });
      handover.current = {};
    };
    addEventListener("hashchange", navigate);
    return () => removeEventListener("hashchange", navigate);
  }, []);

  useEffect(() => {
    document.title = route.view === "database" ? `${route.known.title} · Veil` : "Veil";
  }, [route]);

  function go(fragment: string, handed: Handover): void {
    handover.current = handed;
    location.hash = fragment;
  }

  function show(next: Opened): void {
    const known = { url: next.summary.url, title: next.title };
    addKnown(known);
    history.replaceState(null, "", fragmentOf(known.url, known.title));
    setRoute({ view: "database", known, deletes: route.deletes ?? false });
    setOpened(next);
  }

  async function afterDeleting({ url, title }: Known): Promise<void> {
    await forget(url);
    removeKnown(url);
    go("#open", { notice: `“${title}” was deleted.` });
  }

  const nav = (
    <nav aria-label="Main">
      <a href="#open" aria-current={route.view === "list" && "page"}>
        Databases
      </a>
      <a
        href="#create"
        aria-current={route.view === "create" && "page"}
        onClick={(event) => route.view === "create" && event.preventDefault()}
      >
        New
      </a>
    </nav>
  );
  return (
    <Shell nav={nav}>
      {route.view === "create" && <CreateView firstFile={route.file} onCreated={show} />}
      {route.view === "list" && (
        <>
          <Problem failure={route.failure} />
          <ListView
            notice={route.notice}
            onFile={(file) => go("#create", { file })}
            onDeleteFromHost={({ url, title }) => go(fragmentOf(url, title), { deletes: true })}
          />
        </>
      )}
      {route.view === "database" && opened && (
        <ManagedTable
          opened={opened}
          isToBeDeleted={route.deletes ?? false}
          onLock={lock}
          onDeleted={() => afterDeleting(route.known)}
        />
      )}
      {route.view === "database" && !opened && (
        <UnlockView key={route} {...route.known} isSite={false} locked={locked} onOpened={show}>
          <p>{describePlace(route.known.url)}</p>
          {route.deletes && <p>Unlock it first, to show that it is yours to delete.</p>}
        </UnlockView>
      )}
    </Shell>
  );
}

takeCredentialsFromAddress();
render(<FullPage />, document.body);
