import { HttpClient, HttpErrorResponse, httpResource } from '@angular/common/http';
import { inject, Injectable } from '@angular/core';
import { tap, type Observable } from 'rxjs';
import { mutation } from 'rxjs-sluice/angular';
import { Draft } from './draft.js';
import type { Note } from './note.js';

const isConflict = (error: unknown): error is HttpErrorResponse =>
  error instanceof HttpErrorResponse && error.status === 409;

/** A service outlives the editor, so the last edit is saved even if the user leaves the view at once. */
@Injectable({ providedIn: 'root' })
export class Notes {
  readonly #http = inject(HttpClient);
  readonly #otherTabs = new BroadcastChannel('notes');

  readonly drafts = httpResource(() => '/api/notes', {
    parse: notes => (notes as Note[]).map(note => new Draft(note)),
  });

  readonly save = mutation((draft: Draft) => this.#put(draft), {
    mode: 'trailing',
    key: draft => draft.id, // each note has saves of its own,
    id: draft => draft.id, // and a state of its own
    debounce: 500,
    maxDebounce: 5000,
    retry: { count: 2, when: error => !isConflict(error) },
  });

  constructor() {
    document.addEventListener('visibilitychange', () => document.hidden && void this.save.flush());
    addEventListener('beforeunload', event => {
      if (this.save.isPending() || this.save.counts().rejected > 0) event.preventDefault();
    });
    this.#otherTabs.onmessage = ({ data }: MessageEvent<Note>) => {
      if (this.drafts.hasValue()) for (const draft of this.drafts.value()) draft.hearOf(data);
    };
  }

  edit(draft: Draft, text: string): void {
    draft.text.set(text);
    void this.save.run(draft);
  }

  keepMine(draft: Draft): void {
    draft.base.set(draft.stored().version);
    void this.save.run(draft);
  }

  takeTheirs(draft: Draft): void {
    this.save.forget(draft.id);
    draft.base.set(draft.stored().version);
    draft.text.set(draft.stored().text);
  }

  #put(draft: Draft): Observable<Note> {
    return this.#http.put<Note>(`/api/notes/${draft.id}`, { text: draft.text(), version: draft.base() }).pipe(
      tap({
        next: saved => {
          draft.base.set(saved.version);
          draft.hearOf(saved);
          this.#otherTabs.postMessage(saved);
        },
        error: (error: unknown) => isConflict(error) && draft.hearOf(error.error as Note),
      }),
    );
  }
}
