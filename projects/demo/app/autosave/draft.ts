import { computed, signal, type WritableSignal } from '@angular/core';
import type { Note } from './note.js';

/** A note as this tab has it. */
export class Draft {
  readonly id: string;
  readonly text: WritableSignal<string>;
  /** The version that the text builds on. */
  readonly base: WritableSignal<number>;
  /** The newest that the server is known to have. */
  readonly stored: WritableSignal<Note>;
  readonly hasConflict = computed(() => this.stored().version > this.base());

  constructor(note: Note) {
    this.id = note.id;
    this.text = signal(note.text);
    this.base = signal(note.version);
    this.stored = signal(note);
  }

  hearOf(note: Note): void {
    if (note.id === this.id && note.version > this.stored().version) this.stored.set(note);
  }
}
