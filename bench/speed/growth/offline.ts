import assert from "node:assert/strict";
import { withTab } from "../chromium.js";
import type { Case } from "./case.js";

export const OFFLINE_CASES: Case[] = [
  {
    what: "n offline writes in Chromium, then sync",
    size: 100,
    async prepare(n) {
      return () =>
        withTab(async (tab) => {
          // The first call loads the Wasm.
          await tab.call("writeOffline", 1);
          const start = await tab.cpuMilliseconds();
          assert.equal(await tab.call("writeOffline", n), n);
          const end = await tab.cpuMilliseconds();
          return end - start;
        });
    },
  },
];
