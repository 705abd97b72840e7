import { startBrowserThread } from "./worker/browser-thread.js";
import { Connection } from "./worker/connection.js";

Connection.startThread = startBrowserThread;

export * from "./common.js";
export { Veil } from "./worker/veil.js";
