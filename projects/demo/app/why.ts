import { HttpErrorResponse } from '@angular/common/http';
import { AjaxError } from 'rxjs/ajax';

/** Why a request failed, in words for the screen. */
export function why(error: unknown): string {
  if (!(error instanceof HttpErrorResponse || error instanceof AjaxError)) return String(error);
  return error.status === 0 ? 'the server cannot be reached' : `the server answered ${error.status}`;
}
