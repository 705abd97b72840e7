export * from "./building.js";
export * from "./lookups.js";
export * from "./sqlite.js";
