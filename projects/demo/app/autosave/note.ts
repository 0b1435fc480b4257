// What the autosave view and the server agree on.

export interface Note {
  id: string;
  text: string;
  /** Rises with each save. A save names the version that it builds on, and gets a 409 if there is a newer one. */
  version: number;
}

export const MAX_NOTE_LENGTH = 5000;
