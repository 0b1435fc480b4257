import { HttpClient, HttpContext } from '@angular/common/http';
import { Component, inject, Injectable } from '@angular/core';
import type { TaskState } from 'rxjs-sluice';
import { mutation, THROTTLE_RETRY } from 'rxjs-sluice/angular';

/** In a service, the work goes on while the user looks at another view. */
@Injectable({ providedIn: 'root' })
export class Rows {
  readonly #http = inject(HttpClient);
  readonly ids = Array.from({ length: 200 }, (_, index) => index + 1);

  // The mutation makes the retries, so that a row can show them. The interceptor only keeps to the rate.
  readonly archive = mutation(
    (id: number) => this.#http.put(`/api/rows/${id}`, {}, { context: new HttpContext().set(THROTTLE_RETRY, 0) }),
    { mode: 'concurrent', concurrency: 5, retry: 2, id: id => id },
  );

  constructor() {
    addEventListener('beforeunload', event => this.archive.isPending() && event.preventDefault());
  }

  archiveAll(): void {
    if (this.archive.isPending()) return;
    for (const id of this.ids) void this.archive.run(id);
  }
}

const LABELS = {
  waiting: 'waiting',
  running: 'running',
  retrying: 'retrying',
  fulfilled: 'archived',
  rejected: 'failed',
  dropped: 'cancelled',
};

@Component({
  selector: 'app-archive',
  templateUrl: './archive.html',
})
export class Archive {
  readonly rows = inject(Rows);
  readonly archive = this.rows.archive;
  readonly labels = LABELS;
  readonly statuses = Object.keys(LABELS) as TaskState['status'][];
}
