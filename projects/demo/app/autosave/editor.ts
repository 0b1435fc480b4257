import { Component, inject } from '@angular/core';
import { why } from '../why.js';
import type { Draft } from './draft.js';
import { MAX_NOTE_LENGTH } from './note.js';
import { Notes } from './notes.js';

@Component({
  selector: 'app-editor',
  templateUrl: './editor.html',
})
export class Editor {
  readonly notes = inject(Notes);
  readonly maxLength = MAX_NOTE_LENGTH;
  readonly why = why;

  statusOf(draft: Draft): string {
    if (draft.hasConflict()) return 'Conflict: this note was changed elsewhere.';
    const state = this.notes.save.state(draft.id);
    switch (state?.status) {
      case 'waiting':
        return 'Edited';
      case 'running':
        return 'Saving…';
      case 'retrying':
        return `Attempt ${state.attempt} failed. Trying again…`;
      case 'rejected':
        return `Not saved: ${why(state.reason)}.`;
      case 'fulfilled':
        return 'All changes saved';
      default:
        return 'Type, and it saves by itself.';
    }
  }
}
