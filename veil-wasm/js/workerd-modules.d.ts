declare module "cloudflare:workers" {
  export function waitUntil(work: Promise<unknown>): void;
}

/** workerd compiles Wasm only when it loads a worker, and gives it as a module. */
declare module "*.wasm" {
  const compiled: WebAssembly.Module;
  export default compiled;
}
