// What the worker of `veil-wasm/worker` runs.
import { Link } from "./worker/link.js";
import { service, type Service } from "./worker/service.js";

const serve = (name: keyof Service, ...args: unknown[]) =>
  Reflect.apply(service[name], undefined, args);

const port = {
  post: (message: unknown) => self.postMessage(message),
  listen: (receive: (message: unknown) => void) =>
    self.addEventListener("message", ({ data }) => receive(data)),
};

new Link(port, serve);
// The first message only shows that the script runs.
port.post("started");
