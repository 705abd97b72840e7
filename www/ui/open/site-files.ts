import { ask } from "../../lib/client.js";
import { addKnown } from "../../lib/device.js";
import { fragmentOf, titleOfFile } from "../../lib/place.js";
import type { Call } from "../../worker/protocol.js";

/** Copies the database in a site's zip or folder into this browser, and goes there. False if it holds none. */
export async function openSite(call: Call, files: [File, ...File[]]): Promise<boolean> {
  const [first] = files;
  const [folderName] = first.webkitRelativePath.split("/");
  const source = folderName
    ? files.map((file): [string, Blob] => [file.webkitRelativePath, file])
    : first;
  const taken = await ask(call, "takeSite", source, folderName || titleOfFile(first.name));
  if (!taken) return false;
  addKnown(taken);
  location.hash = fragmentOf(taken.url, taken.title);
  return true;
}
