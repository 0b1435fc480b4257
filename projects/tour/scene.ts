import type { Timeline } from './timeline.js';

/** What one way of doing the job measured. */
export interface Take {
  figures: string;
  /** Whether the scene's promise held. */
  holds: boolean;
}

export type Way = [label: string, play: (server: string, timeline: Timeline) => Promise<Take>];

export interface Scene {
  title: string;
  promise: string;
  plain: Way;
  sluice: Way;
}

export async function getJson<T>(url: string, signal?: AbortSignal): Promise<T> {
  const response = await fetch(url, { signal });
  if (!response.ok) throw new Error(`${url} answered ${response.status}: ${await response.text()}`);
  return (await response.json()) as T;
}
