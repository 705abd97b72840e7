/** The read-only page of a static site. Its database is the folder that it lies in. */
import { render } from "preact";
import { useEffect, useState } from "preact/hooks";
import { formatDate } from "./lib/format.js";
import { fetchSiteLabel, type SiteLabel } from "./lib/site-label.js";
import { UnlockView } from "./ui/open/unlock-view.js";
import { useLock } from "./ui/open/use-lock.js";
import { Button, Title } from "./ui/parts/controls.js";
import { Shell } from "./ui/parts/shell.js";
import { DetailsDialog } from "./ui/table/details-dialog.js";
import { TableView } from "./ui/table/table-view.js";
import { type Opened, useTable } from "./ui/table/use-table.js";

const UNTITLED = "Private search";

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

function describeDate({ date }: SiteLabel): string | undefined {
  return date && `Data of ${formatDate(date)}`;
}

interface SiteTableProps {
  opened: Opened;
  firstLabel: SiteLabel;
  onLock: (reason?: string) => void;
}

function SiteTable({ opened, firstLabel, onLock }: SiteTableProps) {
  const table = useTable(opened, onLock);
  const [showsDetails, setShowsDetails] = useState(false);
  const [label, setLabel] = useState(firstLabel);
  const { commit } = table.summary.stats;
  // The site may be published again while it is open.
  useEffect(() => void fetchSiteLabel().then(setLabel), [commit]);
  return (
    <>
      <TableView
        opened={opened}
        table={table}
        subtitle={describeDate(label)}
        actions={<Button onClick={() => setShowsDetails(true)}>Details</Button>}
        onLock={() => onLock()}
      />
      {showsDetails && (
        <DetailsDialog
          opened={opened}
          summary={table.summary}
          onClose={() => setShowsDetails(false)}
        />
      )}
    </>
  );
}

function SearchPage({ label }: { label: SiteLabel }) {
  const { opened, setOpened, locked, lock } = useLock();
  if (opened) return <SiteTable opened={opened} firstLabel={label} onLock={lock} />;
  return (
    <UnlockView
      url={new URL(".", location.href).href.slice(0, -1)}
      title={label.title ?? UNTITLED}
      isSite
      locked={locked}
      onOpened={setOpened}
    >
      <p>{describeDate(label) ?? "This table is encrypted."}</p>
    </UnlockView>
  );
}

async function start(): Promise<void> {
  const label = location.protocol === "file:" ? undefined : await fetchSiteLabel();
  document.title = label?.title ?? UNTITLED;
  render(<Shell>{label ? <SearchPage label={label} /> : <NeedsHost />}</Shell>, document.body);
}

void start();
