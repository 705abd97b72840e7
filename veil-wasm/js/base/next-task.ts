/** Lets other tasks run. By a message where it can, because timers are slowed to one a second in hidden tabs. */
export async function nextTask(): Promise<void> {
  if (typeof MessageChannel !== "function") return new Promise((resolve) => setTimeout(resolve));
  const { port1, port2 } = new MessageChannel();
  await new Promise((resolve) => {
    port1.addEventListener("message", resolve);
    port1.start();
    port2.postMessage(0);
  });
  port1.close();
}
