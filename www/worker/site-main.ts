/** A published site's worker, which only reads and so is much the smaller. */
import { httpStore, init, Veil } from "veil-wasm/reader";
import * as read from "./read.js";
import * as search from "./search.js";
import { serve } from "./serve.js";
import { connectWith } from "./session.js";

connectWith({ storeAt: ({ url }) => httpStore(url), open: Veil.open, forget: Veil.forget });
serve({ init, operations: { ...read, ...search } });
