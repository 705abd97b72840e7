/** The full page's worker: it holds the open database and does all the work on it. */
import { httpStore, init, s3Store, Veil } from "veil-wasm/slim";
import * as create from "./create.js";
import * as edit from "./edit.js";
import * as read from "./read.js";
import { serve } from "./serve.js";
import { connectWith } from "./session.js";

const operations = { ...create, ...read, ...edit };
export type Operations = typeof operations;

connectWith({
  storeAt: ({ url, credentials }) =>
    credentials ? s3Store({ url, ...credentials }) : httpStore(url),
  open: Veil.open,
});
const converter = new URL("veil-converter.wasm", location.href);
serve({ init: (wasm) => init(wasm, { converter }), operations });
