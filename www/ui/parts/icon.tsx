const PATHS = {
  add: "M8 3v10M3 8h10",
  close: "M4 4l8 8M12 4l-8 8",
  delete: "M2.5 4h11M6 4V2.5h4V4M4 4l.6 9.5h6.8L12 4M6.6 6.5v4.5M9.4 6.5v4.5",
  down: "M4 6l4 4 4-4",
  edit: "M2.5 13.5l.7-3 7.8-7.8 2.3 2.3-7.8 7.8zM9.5 4.2l2.3 2.3",
  export: "M8 2.5v8M5 7.5l3 3 3-3M2.5 11v2.5h11V11",
  eye: "M1.5 8c3-5.5 10-5.5 13 0-3 5.5-10 5.5-13 0zM8 6.2a1.8 1.8 0 100 3.6 1.8 1.8 0 000-3.6",
  filter: "M2.5 4h11M4.5 8h7M6.5 12h3",
  import: "M8 10.5v-8M5 5.5l3-3 3 3M2.5 11v2.5h11V11",
  lock: "M3.5 7h9v6.5h-9zM5.5 7V5a2.5 2.5 0 015 0v2",
  people:
    "M6 3a2.3 2.3 0 100 4.6A2.3 2.3 0 006 3M1.5 13.5c0-5 9-5 9 0M10.5 3.2a2.3 2.3 0 010 4.2M12.3 10c1.4.6 2.2 1.7 2.2 3.5",
  search: "M7 2.5a4.5 4.5 0 100 9 4.5 4.5 0 000-9M10.3 10.3l3.2 3.2",
  site: "M8 2a6 6 0 100 12A6 6 0 008 2M2 8h12M8 2c-3 3.3-3 8.7 0 12 3-3.3 3-8.7 0-12",
  table: "M2.5 3h11v10h-11zM2.5 6.3h11M2.5 9.6h11M6.3 6.3V13",
  up: "M4 10l4-4 4 4",
};

export type IconName = keyof typeof PATHS;

export function Icon({ name }: { name: IconName }) {
  return (
    <svg class="icon" viewBox="0 0 16 16" aria-hidden="true">
      <path d={PATHS[name]} />
    </svg>
  );
}
