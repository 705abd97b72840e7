/** A listener that throws or rejects must not break the work that it was told about. */
export function tell<News>(listener: (news: News) => unknown, news: News): void {
  const call = async () => listener(news);
  call().catch((error: unknown) => console.error(error));
}
