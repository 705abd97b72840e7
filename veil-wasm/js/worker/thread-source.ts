/** The build puts the text of `worker-thread.js` here. */
declare const THREAD_SOURCE: string;

export const threadSource: string = THREAD_SOURCE;
