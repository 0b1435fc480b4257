import { Subject, type Observable } from 'rxjs';
import type { HeldTurn, Holder } from '../../task/call.js';

/** Pauses one operator. Its engine launches nothing, and the calls that it has made let a limiter's other users pass. */
export class PauseSwitch implements Holder {
  #isOn = false;
  readonly #held: HeldTurn[] = [];
  readonly #resumed = new Subject<void>();
  readonly resumed$: Observable<void> = this.#resumed.asObservable();

  holdsBack(): boolean {
    return this.#isOn;
  }

  onHeld(turn: HeldTurn): void {
    this.#held.push(turn);
  }

  pause(): void {
    this.#isOn = true;
  }

  resume(): void {
    this.#isOn = false;
    this.#resumed.next();
  }

  /** For the engine, on `resumed$`. These calls came before any that it has yet to launch. */
  readonly recall = (): void => {
    for (const turn of this.#held.splice(0)) turn.recall();
  };
}
