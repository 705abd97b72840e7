/** What a published site says of itself before it is unlocked. It is public, and proves nothing. */
export interface SiteLabel {
  title: string | undefined;
  /** The date of the data, as `2026-01-31`. */
  date: string | undefined;
}

export const SITE_LABEL_PATH = "veil-page/site.json";
export const NO_LABEL: SiteLabel = { title: undefined, date: undefined };

/** A host may answer a missing file with a page of its own, so anything else counts as no label. */
export function parseSiteLabel(text: string): SiteLabel {
  try {
    const { title, date } = JSON.parse(text) as Record<string, unknown>;
    const isDate = typeof date === "string" && /^\d{4}-\d\d-\d\d$/.test(date) && Date.parse(date);
    return {
      title: typeof title === "string" && title.trim() ? title : undefined,
      date: isDate ? date : undefined,
    };
  } catch {
    return NO_LABEL;
  }
}

export async function fetchSiteLabel(): Promise<SiteLabel> {
  try {
    const response = await fetch(SITE_LABEL_PATH, { cache: "no-cache" });
    return parseSiteLabel(await response.text());
  } catch {
    return NO_LABEL;
  }
}
