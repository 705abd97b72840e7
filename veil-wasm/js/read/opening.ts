import { checkCall, pick } from "../arguments/options.js";
import { checkSecret } from "../arguments/secrets.js";
import { badInput, VeilError } from "../base/errors.js";
import { forgetSecret, recallSecret } from "../device/remembered.js";
import type { ReaderOptions, Secret } from "../types/database.js";
import type { Remembered } from "../types/members.js";
import type { Store } from "../types/store.js";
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
  options: ReaderOptions | Remembered<ReaderOptions>,
  offline = false,
): Promise<Handle> {
  const { remembered } = pick(options as { remembered?: boolean }, { remembered: "true or false" });
  if (remembered && (options.passphrase ?? options.key) !== undefined)
    throw badInput("give either a secret or remembered");
  const given = remembered ? undefined : checkSecret(options as Secret);
  const bridge = new Bridge(context, checkCall(options));
  const { acceptRollback = false } = pick(options, { acceptRollback: "true or false" });
  await wasm.ready();
  const openWith = (secret: object) =>
    wasm.read(() => open(bridge, secret, acceptRollback, offline));
  return given ? openWith(given) : openRemembered(context.store, openWith);
}

async function openRemembered<Handle>(
  store: Store,
  openWith: (secret: object) => Promise<Handle>,
): Promise<Handle> {
  const remembered = await recallSecret(store);
  try {
    if (!remembered)
      throw new VeilError("WRONG_SECRET", "no secret is remembered here, or it has expired");
    return await openWith({ remembered });
  } catch (error) {
    if (remembered && error instanceof VeilError && error.code === "WRONG_SECRET") {
      await forgetSecret(store);
      throw new VeilError("WRONG_SECRET", "the remembered secret no longer opens the database");
    }
    throw error;
  } finally {
    remembered?.fill(0);
  }
}
