import { checkCall, pick } from "../arguments/options.js";
import { checkSecret } from "../arguments/secrets.js";
import type { ReaderOptions } from "../types/database.js";
import { Bridge, type HandleContext } from "../wasm/bridge.js";
import type { WasmInstance } from "../wasm/instance.js";

/** `Handle.open` of either build. */
type Open<Handle> = (
  bridge: Bridge,
  secret: object,
  acceptRollback: boolean,
  offline: boolean,
) => Promise<Handle>;

/** With `offline`, the root that the device has kept will do if the host is out of reach. */
export async function openHandle<Handle>(
  wasm: WasmInstance,
  open: Open<Handle>,
  context: HandleContext,
  options: ReaderOptions,
  offline = false,
): Promise<Handle> {
  const secret = checkSecret(options);
  const bridge = new Bridge(context, checkCall(options));
  const { acceptRollback = false } = pick(options, { acceptRollback: "true or false" });
  await wasm.ready();
  return wasm.read(() => open(bridge, secret, acceptRollback, offline));
}
