/** The full page's worker: it holds the open database and does all the work on it. */
import { httpStore, init, s3Store, type Store, Veil } from "veil-wasm/slim";
import { isInBrowser, type Place } from "../lib/place.js";
import { browserStore } from "./browser-store.js";
import * as create from "./create.js";
import * as edit from "./edit.js";
import * as importing from "./importing.js";
import * as people from "./people.js";
import * as read from "./read.js";
import * as search from "./search.js";
import { serve } from "./serve.js";
import { connectWith } from "./session.js";
import * as sites from "./sites.js";
import * as upkeep from "./upkeep.js";

const operations = {
  ...create,
  ...edit,
  ...importing,
  ...people,
  ...read,
  ...search,
  ...sites,
  ...upkeep,
};
export type Operations = typeof operations;

function storeAt({ url, credentials }: Place): Store {
  if (isInBrowser(url)) return browserStore(url);
  return credentials ? s3Store({ url, ...credentials }) : httpStore(url);
}

connectWith({ storeAt, open: Veil.open, forget: Veil.forget });
const converter = new URL("veil-converter.wasm", location.href);
serve({ init: (wasm) => init(wasm, { converter }), operations });
