import type { Case } from "./case.js";
import { INPUT_CASES } from "./input.js";
import { MULTIMAP_CASES } from "./multimaps.js";
import { OFFLINE_CASES } from "./offline.js";
import { ROW_CASES } from "./rows.js";
import { TABLE_CASES } from "./tables.js";
import { UPKEEP_CASES } from "./upkeep.js";

export const CASES: Case[] = [
  ...MULTIMAP_CASES,
  ...TABLE_CASES,
  ...ROW_CASES,
  ...INPUT_CASES,
  ...UPKEEP_CASES,
  ...OFFLINE_CASES,
];
