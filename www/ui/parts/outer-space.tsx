/** Points out a space that cannot be seen at either end of a passphrase. */
export function OuterSpace({ text }: { text: string }) {
  const side = text === text.trimStart() ? "ends" : "starts";
  return <span class="weak">It {side} with a space, which counts as part of it.</span>;
}
