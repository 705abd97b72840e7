export { folderStore, type FolderStoreOptions } from "./stores/folder.js";
