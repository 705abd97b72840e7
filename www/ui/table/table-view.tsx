/** An open database, as both the full page and a site show it. */
import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import { Button, Title } from "../parts/controls.js";
import { Note, Problem, RollbackChoice } from "../parts/feedback.js";
import { Icon } from "../parts/icon.js";
import { HostView } from "./host-view.js";
import type { Editing } from "./results-table.js";
import { ResultsView } from "./results-view.js";
import type { Opened, Table } from "./use-table.js";

interface TableViewProps {
  opened: Opened;
  table: Table;
  subtitle: string | undefined;
  /** The buttons before "Lock". */
  actions: ComponentChildren;
  notices?: ComponentChildren;
  editing?: Editing | undefined;
  onLock: () => void;
}

export function TableView({
  opened,
  table,
  subtitle,
  actions,
  notices,
  editing,
  onLock,
}: TableViewProps) {
  const [showsHost, setShowsHost] = useState(false);
  const { trouble } = table;

  function closeHostView(): void {
    setShowsHost(false);
    document.getElementById("host-button")?.focus();
  }

  return (
    <div class="stack">
      <div class="spread heading">
        <div>
          <Title>
            <span translate={false}>{opened.title}</span>
          </Title>
          <p class="hint subtitle">
            {subtitle && <span>{subtitle}</span>}
            <button
              type="button"
              id="host-button"
              class="link"
              aria-expanded={showsHost}
              onClick={() => setShowsHost(!showsHost)}
            >
              <Icon name="eye" />
              What the host sees
            </button>
          </p>
        </div>
        <div class="actions">
          {actions}
          <Button icon="lock" onClick={onLock}>
            Lock
          </Button>
        </div>
      </div>
      <div role="status" class="notices">
        {opened.caution && <Note tone="caution">{opened.caution}</Note>}
        {notices}
      </div>
      <Problem failure={trouble}>
        <RollbackChoice failure={trouble} onAccept={() => table.catchUp("acceptRollback")} />
        {trouble?.code !== "ROLLBACK" && (
          <>
            <p>What you see may be out of date.</p>
            <Button onClick={() => table.catchUp("refresh")}>Try again</Button>
          </>
        )}
      </Problem>
      <div class={showsHost ? "workspace split" : "workspace"}>
        {showsHost && <HostView table={table} onClose={closeHostView} />}
        <ResultsView table={table} title={opened.title} editing={editing} />
      </div>
    </div>
  );
}
