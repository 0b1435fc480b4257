import { Component, computed, inject } from '@angular/core';
import { QUOTA } from '../../../tour/api.js';
import { ConditionControls, CONDITIONS } from '../conditions.js';
import { Slider } from '../slider.js';
import { Source } from '../source/source.js';
import { why } from '../why.js';
import archiveHtml from './archive.html?raw';
import { Archive, Rows } from './archive.js';
import archive from './archive.ts?raw';
import { Limits } from './limits.js';
import limits from './limits.ts?raw';
import { Uploads } from './uploads.js';
import uploads from './uploads.ts?raw';

@Component({
  selector: 'app-bulk',
  imports: [Archive, ConditionControls, Slider, Source, Uploads],
  templateUrl: './bulk-view.html',
})
export class BulkView {
  readonly files = { 'archive.ts': archive, 'archive.html': archiveHtml, 'uploads.ts': uploads, 'limits.ts': limits };
  readonly conditions = CONDITIONS.rows;
  readonly quota = QUOTA.limit;
  readonly limits = inject(Limits);
  readonly rows = inject(Rows);

  /** Why rows wait, or else why they failed. */
  readonly reason = computed(() => {
    const { archive } = this.rows;
    const { waiting, retrying, rejected } = archive.counts();
    const failure = (status: string): string => why(archive.items().find(item => item.status === status)?.reason);
    if (archive.isPaused()) return 'Paused: no other row starts until you resume.';
    if (this.limits.waitsFor() === 'pause') return 'Waiting, as the server has asked.';
    if (this.limits.waitsFor() === 'rate') return 'Waiting for the rate limit.';
    if (retrying > 0) return `Waiting to try again: ${failure('retrying')}.`;
    if (waiting > 0) return 'Waiting for a slot: five rows go at a time.';
    return rejected > 0 ? `Failed after three attempts: ${failure('rejected')}.` : '';
  });
}
