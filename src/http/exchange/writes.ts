import { ignore } from '../../support/ignore.js';

/** One write, from its call until its end. */
export interface Write {
  /** Whether a write to its URL that was made later has gone out. */
  readonly isOvertaken: boolean;
  noteSent(): void;
  readonly end: () => void;
}

interface Resource {
  /** The number of the latest write that has gone out, and its callback until it ends. */
  latestSent: number;
  onOvertaken?: () => void;
  /** Writes that have not ended. */
  count: number;
}

/** Knows in which order writes to a URL were made, so that a retry never undoes later work. */
export class Writes {
  #made = 0;
  readonly #byUrl = new Map<string, Resource>();

  /** For a write that goes out at once, and only once. */
  noteUnthrottled(url: URL): void {
    const write = this.begin(url, ignore);
    write.noteSent();
    write.end();
  }

  /** `onOvertaken` is called if that happens after this write has gone out. */
  begin(url: URL, onOvertaken: () => void): Write {
    const id = url.origin + url.pathname + url.search;
    const number = ++this.#made;
    const resource: Resource = this.#byUrl.get(id) ?? { latestSent: 0, count: 0 };
    this.#byUrl.set(id, resource);
    resource.count++;
    return {
      get isOvertaken() {
        return resource.latestSent > number;
      },
      noteSent() {
        if (resource.latestSent >= number) return;
        resource.latestSent = number;
        const tellEarlier = resource.onOvertaken;
        resource.onOvertaken = onOvertaken;
        tellEarlier?.();
      },
      end: () => {
        if (resource.latestSent === number) resource.onOvertaken = undefined;
        if (--resource.count === 0) this.#byUrl.delete(id);
      },
    };
  }
}
