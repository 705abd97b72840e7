export function Figure({ label, value, note }: { label: string; value: string; note?: string }) {
  return (
    <div>
      <dt>{label}</dt>
      <dd class="figure">{value}</dd>
      {note && <dd class="hint">{note}</dd>}
    </div>
  );
}

export function Bar({ share, tone }: { share: number; tone: "even" | "telling" }) {
  return (
    <span class="bar">
      {share > 0 && <span class={tone} style={{ width: `${share * 100}%` }} />}
    </span>
  );
}
