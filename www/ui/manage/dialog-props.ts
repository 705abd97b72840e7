import type { Summary } from "../../worker/session.js";

/** Of a dialog that changes the database. */
export interface WriteDialogProps {
  summary: Summary;
  onDone: (summary: Summary, message: string) => void;
  onClose: () => void;
}
