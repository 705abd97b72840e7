export * from "./building.js";
export * from "./lookups.js";
export * from "./offline.js";
export * from "./responsiveness.js";
export * from "./sqlite.js";
