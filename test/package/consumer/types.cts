import { of, type Observable } from 'rxjs';
import { batchWindow } from 'rxjs-sluice';

export const batches: Observable<number[]> = of(1).pipe(batchWindow(10));
